import type { Dispatcher } from 'undici'
import { errorCode } from '../../fault.js'

export interface Reply {
  readonly status: number
  readonly text: string
  /** No proxy seems to have touched it, so one process answers its whole connection. */
  readonly direct?: boolean
  /** Marks the reply to a call's brief form: this is the next full reply on the same connection. */
  readonly witness?: Reply
}

/** A shorter way to put a call, which a batch may use for any but its last. */
export interface Brief {
  readonly path: string
  readonly body: string
}

/** A request, and who waits for it. */
export interface Call {
  readonly path: string
  /** Makes it a POST. */
  readonly body: string | undefined
  readonly brief?: Brief | undefined
  readonly timeoutMs: number
  resolve(reply: Reply): void
  reject(error: Error): void
}

/** The server took the request and did not answer in time. */
export class Overdue extends Error {}

export function expiry({ timeoutMs }: Call, connected: boolean): Error {
  const within = `within ${timeoutMs}ms`
  return connected ? new Overdue(`no answer ${within}`) : new Error(`no connection ${within}`)
}

/** How a kept connection fails when the server closed it just as we used it. Evaluating again does no harm. */
export function isClosedConnection(error: Error): boolean {
  return ['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'].includes(errorCode(error) ?? '')
}

/** One try at a call. */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #chunks: Buffer[] = []
  readonly #timer: NodeJS.Timeout
  #abort: ((error: Error) => void) | undefined
  #expired: Error | undefined
  #status = 0

  constructor(readonly call: Call) {
    // Undici's own timers are only good to half a second, and leave out the wait for a connection.
    this.#timer = setTimeout(() => this.#expire(), call.timeoutMs)
  }

  #expire(): void {
    this.#expired = expiry(this.call, this.#abort !== undefined)
    this.call.reject(this.#expired)
    // Closing the connection is what makes OPA stop evaluating.
    this.#abort?.(this.#expired)
  }

  onConnect(abort: (error: Error) => void): void {
    this.#abort = abort
    if (this.#expired) abort(this.#expired)
  }

  onHeaders(status: number): boolean {
    this.#status = status
    return true
  }

  onData(chunk: Buffer): boolean {
    this.#chunks.push(chunk)
    return true
  }

  onComplete(): void {
    clearTimeout(this.#timer)
    const chunks = this.#chunks
    const bytes = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)
    this.call.resolve({ status: this.#status, text: bytes.toString() })
  }

  onError(error: Error): void {
    clearTimeout(this.#timer)
    if (!this.#expired) this.call.reject(error)
  }
}
