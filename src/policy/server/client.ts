import { buildConnector, Pool } from 'undici'
import { shownUrl } from '../../service/url.js'
import { gatherCalls } from './batches.js'
import { type Call, Exchange, isClosedConnection, type Reply } from './exchange.js'
import { Lane } from './lane.js'

export interface Client {
  /** The address without its password, for messages. */
  readonly shown: string
  /** A GET, or a POST of `body`. */
  send(path: string, body: string | undefined, timeoutMs: number): Promise<Reply>
  /** A POST that may share a connection with others made at the same moment. */
  ask(path: string, body: string, timeoutMs: number): Promise<Reply>
  close(): Promise<void>
}

const options = { keepAliveTimeout: 30_000, headersTimeout: 0, bodyTimeout: 0 }

/** Room for the request line's and the headers' fixed text. */
const framingBytes = 120

/** Pipelining is for a server on this machine: a proxy on the way might not keep answers in order. */
const local = /^http:\/\/(localhost|127\.[\d.]+|\[::1\])(:\d+)?$/

/** Kept connections to `http://…`, `https://…` or `unix:///path`. */
export function openClient(address: string, token: string | undefined): Client {
  const socketPath = address.startsWith('unix://') ? address.slice('unix://'.length) : undefined
  const url = new URL(socketPath ? 'http://localhost' : address)
  const prefix = url.pathname.replace(/\/+$/, '')
  const headers = ['content-type', 'application/json', ...(token ? ['authorization', `Bearer ${token}`] : [])]
  const fixedBytes = framingBytes + Buffer.byteLength(url.host + prefix + headers.join(''))
  const connect = buildConnector(socketPath ? { socketPath } : {})
  const pool = new Pool(url.origin, { ...options, connections: 256, connect })

  function sendAlone(call: Call): void {
    const { request, timeoutMs, resolve } = call
    const reject = (error: Error) =>
      isClosedConnection(error) ? pool.dispatch(request, new Exchange(call)) : call.reject(error)
    pool.dispatch(request, new Exchange({ request, timeoutMs, resolve, reject }))
  }

  const batches = local.test(url.origin)
    ? gatherCalls((events) => new Lane(url.origin, connect, options, events), sendAlone)
    : undefined

  const toRequest = (path: string, body: string | undefined): Call['request'] => ({
    method: body === undefined ? 'GET' : 'POST',
    path: prefix + path,
    headers,
    body,
    idempotent: true,
    blocking: false,
  })

  return {
    shown: socketPath ? address : shownUrl(url).replace(/\/$/, ''),
    send: (path, body, timeoutMs) =>
      new Promise((resolve, reject) =>
        sendAlone({ request: toRequest(path, body), timeoutMs, resolve, reject }),
      ),
    ask: (path, body, timeoutMs) =>
      new Promise((resolve, reject) => {
        const call = { request: toRequest(path, body), timeoutMs, resolve, reject }
        if (batches) batches.add(call, fixedBytes + path.length + Buffer.byteLength(body))
        else sendAlone(call)
      }),
    close() {
      batches?.close()
      return pool.destroy()
    },
  }
}
