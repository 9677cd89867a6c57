import { connect, type NetConnectOpts, type Socket } from 'node:net'
import { type Brief, type Call, expiry, type Reply } from './exchange.js'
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

/** A POST as it goes on the wire. */
export type RequestText = (request: Pick<Call, 'path' | 'body'>) => string

const longestWaitMs = 100

/** For every lane, since each read is turned into text at once. */
const buffer = Buffer.allocUnsafeSlow(64 * 1024)

/** A connection that carries a few calls at a time, pipelined in a single write. */
export class Lane {
  readonly #socket: Socket
  readonly #reader = new ReplyReader((reply, isLast) => this.#answered(reply, isLast))
  /** In the order that their answers will come. */
  #unanswered: Call[] = []
  /** Answered in brief, and waiting for the full reply that follows. */
  #held: [Call, Reply][] = []
  #timer: NodeJS.Timeout | undefined
  #stalled = false

  constructor(
    address: NetConnectOpts,
    readonly requestText: RequestText,
    readonly events: LaneEvents,
  ) {
    const onread = { buffer, callback: (length: number) => this.#read(length) }
    const close = () => this.close()
    this.#socket = connect({ ...address, onread })
    // While calls wait, their timer keeps the process alive.
    this.#socket.setNoDelay().unref().on('error', close).on('end', close)
  }

  send(calls: [Call, ...Call[]]): void {
    const { timeoutMs } = calls[0]
    const waitMs = Math.min(longestWaitMs, timeoutMs / 4)
    this.#unanswered = calls
    this.#timer = setTimeout(() => this.#stall(timeoutMs - waitMs), waitMs)
    this.#socket.write(calls.map((call, at) => this.requestText(this.#briefAt(at) ?? call)).join(''))
  }

  /** The last call always goes in full. */
  #briefAt(at: number): Brief | undefined {
    return at < this.#unanswered.length - 1 ? this.#unanswered[at]?.brief : undefined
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
    const isBrief = this.#briefAt(0) !== undefined
    const call = this.#unanswered.shift()
    if (call && isBrief) this.#held.push([call, reply])
    else {
      for (const [earlier, { status, text, direct }] of this.#held.splice(0))
        earlier.resolve({ status, text, direct, witness: reply })
      call?.resolve(reply)
    }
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

  /** The others must not fail on a slow call's account. It keeps the lane, unless its answer would need theirs. */
  #stall(leftMs: number): void {
    this.#stalled = true
    this.#timer = setTimeout(() => this.#expire(), leftMs)
    this.events.stalled()
    if (this.#briefAt(0)) this.close()
    else this.#resendFrom(1)
  }

  #resendFrom(at: number): void {
    for (const [call] of this.#held.splice(0)) this.events.resend(call)
    for (const call of this.#unanswered.splice(at)) this.events.resend(call)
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
    this.#resendFrom(0)
  }
}
