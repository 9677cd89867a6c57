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

/** Gives nothing if the port is taken. */
function listenAt(port) {
  return new Promise((resolve, reject) => {
    const server = net.createServer().listen(port, '127.0.0.1', () => resolve(server))
    server.on('error', (error) => (error.code === 'EADDRINUSE' ? resolve(undefined) : reject(error)))
  })
}

/** Ports below those that systems hand out. A process claims them 40 at a time, by holding the first. */
async function* freePorts() {
  for (let stretch = process.pid; ; stretch++) {
    const first = 12_000 + (stretch % 499) * 40
    if (!(await listenAt(first))?.unref()) continue
    for (let port = first + 1; port < first + 40; port++) {
      const server = await listenAt(port)
      if (server) yield new Promise((resolve) => server.close(() => resolve(port)))
    }
  }
}

const ports = freePorts()

/** A free loopback port that no other test is given, for programs that cannot report the one they picked. */
export const freePort = async () => (await ports.next()).value
