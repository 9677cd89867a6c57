import { type Dispatcher, Pool } from 'undici'
import { errorCode } from '../../fault.js'
import { shownUrl } from '../../service/url.js'

export interface Reply {
  readonly status: number
  readonly text: string
}

/** The server took the request and did not answer in time. */
export class Overdue extends Error {}

export interface Client {
  /** The address without its password, for messages. */
  readonly shown: string
  /** A GET, or a POST of `body`. */
  send(path: string, body: string | undefined, timeoutMs: number): Promise<Reply>
  close(): Promise<void>
}

/** How a kept connection fails when the server closed it just as we used it. */
const staleConnection = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE'])

class Exchange implements Dispatcher.DispatchHandler {
  readonly #chunks: Buffer[] = []
  readonly #timer: NodeJS.Timeout
  #abort: ((error: Error) => void) | undefined
  #expired: Error | undefined
  #status = 0
  #retried = false

  constructor(
    readonly pool: Pool,
    readonly request: Dispatcher.DispatchOptions,
    timeoutMs: number,
    readonly resolve: (reply: Reply) => void,
    readonly reject: (error: Error) => void,
  ) {
    // Undici's own timers are only good to half a second, and leave out the wait for a connection.
    this.#timer = setTimeout(() => this.#expire(timeoutMs), timeoutMs)
    pool.dispatch(request, this)
  }

  #expire(timeoutMs: number): void {
    this.#expired = this.#abort
      ? new Overdue(`no answer within ${timeoutMs}ms`)
      : new Error(`no connection within ${timeoutMs}ms`)
    this.reject(this.#expired)
    // Closing the connection is what makes OPA stop evaluating.
    this.#abort?.(this.#expired)
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#expired) abort(this.#expired)
    else this.#abort = abort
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
    this.resolve({ status: this.#status, text: bytes.toString() })
  }

  onError(error: Error): void {
    if (
      !this.#retried &&
      !this.#expired &&
      this.#status === 0 &&
      staleConnection.has(errorCode(error) ?? '')
    ) {
      this.#retried = true
      this.#abort = undefined
      this.pool.dispatch(this.request, this)
      return
    }
    clearTimeout(this.#timer)
    this.reject(error)
  }
}

/** Kept connections to `http://…`, `https://…` or `unix:///path`. */
export function openClient(address: string, token: string | undefined): Client {
  const socketPath = address.startsWith('unix://') ? address.slice('unix://'.length) : undefined
  const url = new URL(socketPath ? 'http://localhost' : address)
  const prefix = url.pathname.replace(/\/+$/, '')
  const headers = ['content-type', 'application/json', ...(token ? ['authorization', `Bearer ${token}`] : [])]
  const pool = new Pool(url.origin, {
    connections: 256,
    keepAliveTimeout: 30_000,
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: socketPath ? { socketPath } : {},
  })
  return {
    shown: socketPath ? address : shownUrl(url).replace(/\/$/, ''),
    send: (path, body, timeoutMs) =>
      new Promise((resolve, reject) => {
        const method = body === undefined ? 'GET' : 'POST'
        new Exchange(pool, { method, path: prefix + path, headers, body }, timeoutMs, resolve, reject)
      }),
    close: () => pool.destroy(),
  }
}
