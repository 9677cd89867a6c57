import { urlToHttpOptions } from 'node:url'
import { Pool } from 'undici'
import { shownUrl } from '../../service/url.js'
import { gatherCalls } from './batches.js'
import { type Brief, type Call, Exchange, isClosedConnection, type Reply } from './exchange.js'
import { Lane, type RequestText } from './lane.js'

export interface Client {
  /** The address without its password, for messages. */
  readonly shown: string
  /** A GET, or a POST of `body`. */
  send(path: string, body: string | undefined, timeoutMs: number): Promise<Reply>
  /** A POST that may share a connection with others made at the same moment. */
  ask(path: string, body: string, timeoutMs: number, brief?: Brief): Promise<Reply>
  close(): Promise<void>
}

const options = { connections: 256, keepAliveTimeout: 30_000, headersTimeout: 0, bodyTimeout: 0 }

/** Pipelining is for a server on this machine: a proxy on the way might not keep answers in order. */
const local = /^http:\/\/(localhost|127\.[\d.]+|\[::1\])(:\d+)?$/

/** A lane writes the token as it is. Undici judges any other. */
const printable = /^[ -~]*$/

/** Kept connections to `http://…`, `https://…` or `unix:///path`. */
export function openClient(address: string, token: string | undefined): Client {
  const socketPath = address.startsWith('unix://') ? address.slice('unix://'.length) : undefined
  const url = new URL(socketPath ? 'http://localhost' : address)
  const prefix = url.pathname.replace(/\/+$/, '')
  const headers = { 'Content-Type': 'application/json', ...(token && { Authorization: `Bearer ${token}` }) }
  const pool = new Pool(url.origin, { ...options, connect: socketPath ? { socketPath } : {} })

  function sendAlone(call: Call): void {
    const { path, body } = call
    const request = { method: body === undefined ? 'GET' : 'POST', path: prefix + path, headers, body }
    const reject = (error: Error) =>
      isClosedConnection(error) ? pool.dispatch(request, new Exchange(call)) : call.reject(error)
    pool.dispatch(request, new Exchange({ ...call, reject }))
  }

  const peer = socketPath
    ? { path: socketPath }
    : { host: urlToHttpOptions(url).hostname ?? '', port: Number(url.port || 80) }
  const headerText = Object.entries({ Host: url.host, ...headers, 'Content-Length': '' })
    .map(([name, value]) => `\r\n${name}: ${value}`)
    .join('')
  const requestText: RequestText = ({ path, body = '' }) =>
    `POST ${prefix}${path} HTTP/1.1${headerText}${Buffer.byteLength(body)}\r\n\r\n${body}`
  // With room for a length of four digits, which is the most that a batch takes.
  const headBytes = requestText({ path: '', body: '' }).length + 3
  const batches =
    local.test(url.origin) && printable.test(token ?? '')
      ? gatherCalls((events) => new Lane(peer, requestText, events), sendAlone)
      : undefined

  return {
    shown: socketPath ? address : shownUrl(url).replace(/\/$/, ''),
    send: (path, body, timeoutMs) =>
      new Promise((resolve, reject) => sendAlone({ path, body, timeoutMs, resolve, reject })),
    ask: (path, body, timeoutMs, brief) =>
      new Promise((resolve, reject) => {
        const call = { path, body, brief, timeoutMs, resolve, reject }
        if (batches) batches.add(call, headBytes + path.length + Buffer.byteLength(body))
        else sendAlone(call)
      }),
    close() {
      batches?.close()
      return pool.destroy()
    },
  }
}
