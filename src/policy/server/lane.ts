import { connect, type NetConnectOpts, type Socket } from 'node:net'
import { type Call, expiry, type Reply } from './exchange.js'
import { ReplyReader } from './replies.js'

/** What a lane tells its owner. */
export interface LaneEvents {
  /** Every call was answered, and the lane can take more. */
  idle(lane: Lane): void
  closed(lane: Lane): void
  /** An answer is slow or cannot be read, and held others up. */
  stalled(): void
  /** This call must now go by another way. */
  resend(call: Call): void
}

const longestWaitMs = 100

/** For every lane, since each read is turned into text at once. */
const buffer = Buffer.allocUnsafeSlow(64 * 1024)

/** A connection that carries a few calls at a time, pipelined in a single write. */
export class Lane {
  readonly #socket: Socket
  readonly #reader = new ReplyReader((reply, isLast) => this.#answered(reply, isLast))
  /** In the order that their answers will come. */
  #unanswered: Call[] = []
  #timer: NodeJS.Timeout | undefined
  #stalled = false

  constructor(
    address: NetConnectOpts,
    readonly events: LaneEvents,
  ) {
    const onread = { buffer, callback: (length: number) => this.#read(length) }
    const close = () => this.close()
    this.#socket = connect({ ...address, onread })
    // While calls wait, their timer keeps the process alive.
    this.#socket.setNoDelay().unref().on('error', close).on('end', close)
  }

  /** `text` is the calls' requests, as they go on the wire. */
  send(calls: [Call, ...Call[]], text: string): void {
    const { timeoutMs } = calls[0]
    const waitMs = Math.min(longestWaitMs, timeoutMs / 4)
    this.#unanswered = calls
    this.#timer = setTimeout(() => this.#stall(timeoutMs - waitMs), waitMs)
    this.#socket.write(text)
  }

  #read(length: number): boolean {
    try {
      this.#reader.read(buffer.toString('latin1', 0, length))
    } catch {
      this.events.stalled()
      this.close()
    }
    if (this.#unanswered.length === 0) this.#finishBatch()
    return true
  }

  #answered(reply: Reply, isLast: boolean): void {
    const call = this.#unanswered.shift()
    call?.resolve(reply)
    if (!call || isLast) this.close()
  }

  /** Bytes that nobody asked for must never be taken for the next call's answer. */
  #finishBatch(): void {
    if (this.#stalled || !this.#timer || !this.#reader.betweenReplies) this.close()
    else {
      clearTimeout(this.#timer)
      this.#timer = undefined
      this.events.idle(this)
    }
  }

  /** The slow call keeps the lane. Those behind it must not fail on its account. */
  #stall(leftMs: number): void {
    this.#stalled = true
    this.#timer = setTimeout(() => this.#expire(), leftMs)
    this.events.stalled()
    for (const call of this.#unanswered.splice(1)) this.events.resend(call)
  }

  /** Closing the connection is what makes OPA stop evaluating. */
  #expire(): void {
    const call = this.#unanswered.shift()
    call?.reject(expiry(call, !this.#socket.connecting))
    this.close()
  }

  close(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#socket.destroy()
    this.events.closed(this)
    for (const call of this.#unanswered.splice(0)) this.events.resend(call)
  }
}
