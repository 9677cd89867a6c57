import type { Refusal } from '../refusal.js'
import { unverifiable } from './verifier.js'

export interface QueueLimits {
  readonly running: number
  readonly waiting: number
  readonly waitMs: number
}

/** Told whether it may run. */
type Waiter = (admitted: boolean) => void

const overloaded = unverifiable('too many credentials are waiting to be checked')

/**
 * Bounds the slow checks that strangers can cause. Clients take turns, and a full queue sheds from the client
 * with the most waiting, so that one client's flood costs the others a turn and not their place.
 */
export class FairQueue {
  readonly #lines = new Map<string, Waiter[]>()
  #running = 0
  #waiting = 0

  constructor(readonly limits: QueueLimits) {}

  /** The job's result, or `unavailable` when it was shed. */
  async run<T>(client: string, job: () => Promise<T>): Promise<T | Refusal> {
    if (this.#running < this.limits.running) this.#running++
    else if (!(await this.#turn(client))) return overloaded
    try {
      return await job()
    } finally {
      this.#handOver()
    }
  }

  #turn(client: string): Promise<boolean> {
    return new Promise((resolve) => {
      const line = this.#lines.get(client) ?? []
      const timer = setTimeout(() => waiter(false), this.limits.waitMs)
      const waiter: Waiter = (admitted) => {
        clearTimeout(timer)
        line.splice(line.indexOf(waiter), 1)
        if (line.length === 0) this.#lines.delete(client)
        this.#waiting--
        resolve(admitted)
      }
      line.push(waiter)
      this.#lines.set(client, line)
      if (++this.#waiting > this.limits.waiting) this.#shed(line)
    })
  }

  #shed(newest: Waiter[]): void {
    let longest = newest
    for (const line of this.#lines.values()) if (line.length > longest.length) longest = line
    longest.at(-1)?.(false)
  }

  #handOver(): void {
    const [next] = this.#lines
    if (!next) {
      this.#running--
      return
    }
    const [client, line] = next
    this.#lines.delete(client)
    this.#lines.set(client, line)
    line[0]?.(true)
  }
}
