import type { Socket } from 'node:net'
import { type buildConnector, Client } from 'undici'
import { type Call, Exchange, isClosedConnection, type Reply } from './exchange.js'

/** What a lane tells its owner. */
export interface LaneEvents {
  /** Every call was answered, and the lane can take more. */
  idle(lane: Lane): void
  closed(lane: Lane): void
  /** An answer is slow, and held others up. */
  stalled(): void
  /** This call must now go by another way. */
  resend(call: Call): void
}

const longestWaitMs = 100

/** A connection that carries a few calls at a time, pipelined in a single write. */
export class Lane {
  readonly #client: Client
  #socket: Socket | undefined
  /** In the order that their answers will come. */
  #unanswered: Call[] = []
  #timer: NodeJS.Timeout | undefined
  #stalled = false

  constructor(
    origin: string,
    connect: buildConnector.connector,
    options: Client.Options,
    readonly events: LaneEvents,
  ) {
    this.#client = new Client(origin, {
      ...options,
      pipelining: 64,
      connect: (target, callback) =>
        connect(target, (...outcome) => {
          this.#socket = outcome[1] ?? undefined
          callback(...outcome)
        }),
    })
  }

  send(calls: readonly [Call, ...Call[]]): void {
    this.#unanswered = [...calls]
    this.#timer = setTimeout(() => this.#stall(), Math.min(longestWaitMs, calls[0].timeoutMs / 4))
    for (const call of calls) {
      const exchange = new Exchange({
        request: call.request,
        timeoutMs: call.timeoutMs,
        resolve: (reply) => this.#answered(call, reply),
        reject: (error) => this.#failed(error),
        writing: () => this.#gatherWrites(),
      })
      this.#client.dispatch(call.request, exchange)
    }
  }

  #gatherWrites(): void {
    const socket = this.#socket
    if (!socket || socket.writableCorked) return
    socket.cork()
    process.nextTick(() => socket.uncork())
  }

  #answered(call: Call, reply: Reply): void {
    if (this.#unanswered[0] !== call) return
    this.#unanswered.shift()
    call.resolve(reply)
    if (this.#unanswered.length > 0) return
    clearTimeout(this.#timer)
    if (this.#stalled) this.close()
    else this.events.idle(this)
  }

  /** The slow call keeps the lane. Those behind it must not fail on its account. */
  #stall(): void {
    this.#stalled = true
    this.events.stalled()
    for (const call of this.#unanswered.splice(1)) this.events.resend(call)
  }

  #failed(error: Error): void {
    const calls = this.#unanswered.splice(0)
    this.close()
    for (const call of calls) {
      if (isClosedConnection(error)) this.events.resend(call)
      else call.reject(error)
    }
  }

  close(): void {
    clearTimeout(this.#timer)
    this.events.closed(this)
    // Undici fails an assertion if it is destroyed from inside one of its own callbacks.
    process.nextTick(() => this.#client.destroy(() => {}))
  }
}
