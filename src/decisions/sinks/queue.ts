import { setTimeout as sleep } from 'node:timers/promises'
import { describeError } from '../../fault.js'
import type { Log } from '../../log.js'
import type { Sink } from '../types.js'
import { type Batch, Batcher } from './batch.js'

const batchMs = 10
const queueBytes = 16 * 1024 * 1024
const retryMs = 100
const complaintMs = 10_000

/** How long a sink that makes no progress may delay a shutdown. */
export const patienceMs = 4000

/** Where a queue's batches go. */
export interface Output {
  /** Writes some of a batch of whole lines, starting at `from`, and gives the offset reached. May throw. */
  write(batch: Buffer, from: number): Promise<number>
  /** For an output that holds events itself: how many, and the share of its room in use with these added. */
  held?(): number
  fill?(bytes: number, events: number): number
  /** A fault that does not show as a failed write. */
  problem?(): string | undefined
  close(): Promise<void>
}

export interface SinkStatus {
  readonly name: string
  readonly queued: number
  readonly dropped: number
  readonly error?: string | undefined
}

export interface QueueOptions {
  readonly log: Log
  /** Requests that were let through just before the queue filled keep their events, in as much room again. */
  readonly refuses: boolean
}

export function countLines(bytes: Buffer): number {
  let count = 0
  for (let at = bytes.indexOf(10); at !== -1; at = bytes.indexOf(10, at + 1)) count++
  return count
}

/** Batches lines for one output, retries what fails, and bounds what waits. */
export class Queue implements Sink {
  readonly #batches: Batch[] = []
  readonly #batcher = new Batcher((batch) => {
    this.#batches.push(batch)
    this.#draining ??= this.#drain()
  })
  #size = 0
  #events = 0
  #dropped = 0
  #complainedAt = Number.NEGATIVE_INFINITY
  #error: string | undefined
  #timer: NodeJS.Timeout | undefined
  #draining: Promise<void> | undefined
  #abandoned = false

  constructor(
    readonly name: string,
    readonly output: Output,
    readonly options: QueueOptions,
  ) {}

  #fill(): number {
    return Math.max(this.#size / queueBytes, this.output.fill?.(this.#size, this.#events) ?? 0)
  }

  accepting(): boolean {
    return this.#fill() < 1
  }

  write(line: string): void {
    if (this.#fill() >= (this.options.refuses ? 2 : 1)) {
      this.drop(1, 'it is full')
      return
    }
    this.#size += this.#batcher.add(line)
    this.#events++
    this.#timer ??= setTimeout(() => this.#seal(), batchMs)
  }

  /** Counts events that this sink will never deliver, and says so now and then. */
  drop(events: number, why: string): void {
    this.#dropped += events
    if (performance.now() - this.#complainedAt < complaintMs) return
    this.#complainedAt = performance.now()
    this.options.log.error(`decision log (${this.name}): dropping events, because ${why}`)
  }

  #seal(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#batcher.finish()
  }

  async #drain(): Promise<void> {
    for (let batch = this.#batches[0]; batch && !this.#abandoned; batch = this.#batches[0]) {
      for (let at = 0; at < batch.bytes.length && !this.#abandoned; )
        at = await this.#attempt(batch.bytes, at)
      this.#batches.shift()
      this.#size -= batch.bytes.length
      this.#events -= batch.events
    }
    this.#draining = undefined
  }

  async #attempt(bytes: Buffer, from: number): Promise<number> {
    const { log } = this.options
    try {
      const reached = await this.output.write(bytes, from)
      if (this.#error) log.info(`decision log (${this.name}): writing again`)
      this.#error = undefined
      return reached
    } catch (error) {
      if (!this.#error)
        log.error(`decision log (${this.name}): ${describeError(error)}; events wait in memory`)
      this.#error = describeError(error)
      await sleep(retryMs)
      return from
    }
  }

  status(): SinkStatus {
    const queued = this.#events + (this.output.held?.() ?? 0)
    return { name: this.name, queued, dropped: this.#dropped, error: this.#error ?? this.output.problem?.() }
  }

  async close(): Promise<void> {
    this.#seal()
    for (let before = -1; this.#draining && before !== this.#events; ) {
      before = this.#events
      await Promise.race([this.#draining, sleep(patienceMs, undefined, { ref: false })])
    }
    this.#abandoned = true
    this.#dropped += this.#events
    await this.output.close()
    if (this.#dropped > 0) {
      this.options.log.error(
        `decision log (${this.name}): ${this.#dropped} events were dropped since the start`,
      )
    }
  }
}
