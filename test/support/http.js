import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import { buffer } from 'node:stream/consumers'

/** Starts a loopback server that stops with the test. */
export async function startServer(t, handler, port = 0) {
  const server = http.createServer(handler).listen(port, '127.0.0.1')
  await once(server, 'listening')
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections())
  t.teardown(close)
  return { server, close, port: server.address().port, url: `http://127.0.0.1:${server.address().port}` }
}

/** An API that records each whole request in `seen`, then answers through `respond`. */
export async function startUpstream(t, respond = (_, response) => sendJson(response, { ok: true })) {
  const seen = []
  const started = await startServer(t, async (request, response) => {
    const body = await buffer(request).catch(() => undefined)
    if (!body) return
    const { method, url, headers, rawHeaders } = request
    seen.push({ method, url, headers, rawHeaders, body })
    respond(seen.at(-1), response)
  })
  return { ...started, seen }
}

export function sendJson(response, value, status = 200) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value))
}

/** One request on its own connection, with the path sent exactly as given. `json` is a body with its type. */
export function send(url, path, { method = 'GET', headers = {}, body, json, ...options } = {}) {
  const typed = json === undefined ? headers : { 'content-type': 'application/json', ...headers }
  return new Promise((resolve, reject) => {
    const request = http.request(
      url,
      { method, path, headers: typed, agent: false, ...options },
      (response) => {
        buffer(response).then((bytes) => {
          resolve({
            status: response.statusCode,
            headers: response.headers,
            bytes,
            text: bytes.toString(),
            get json() {
              return JSON.parse(bytes.toString())
            },
          })
        }, reject)
      },
    )
    request.on('error', reject).end(json === undefined ? body : JSON.stringify(json))
  })
}

/** Writes bytes to a socket and gives all that comes back until it closes. Send `Connection: close`. */
export function sendRaw(url, bytes) {
  return new Promise((resolve) => {
    const chunks = []
    const socket = net.connect(Number(new URL(url).port), '127.0.0.1', () => socket.write(bytes))
    socket.on('data', (chunk) => chunks.push(chunk))
    // A server that refuses early may reset the connection; what it sent before that is the answer.
    socket.on('error', () => {})
    socket.on('close', () => {
      const text = Buffer.concat(chunks).toString()
      resolve({ status: Number(text.slice(9, 12)), text })
    })
  })
}

/** Below the ports that systems hand out by themselves, and in a stretch of its own for each process. */
let nextPort = 12_000 + (process.pid % 499) * 40

/** A loopback port that was free a moment ago, for programs that cannot report the one they picked. */
export async function freePort() {
  const port = nextPort++
  const server = net.createServer().listen(port, '127.0.0.1')
  try {
    await once(server, 'listening')
  } catch (error) {
    if (error.code === 'EADDRINUSE') return freePort()
    throw error
  }
  await new Promise((resolve) => server.close(resolve))
  return port
}
