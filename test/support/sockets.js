import { once } from 'node:events'
import net from 'node:net'
import { until } from './wait.js'

/** A socket that keeps what it receives in `text`, one character per byte. `has(part)` waits for some of it. */
export function record(socket) {
  const peer = {
    socket,
    text: '',
    error: undefined,
    write: (text) => socket.write(text, 'latin1'),
    has: (part) => until(() => peer.text.includes(part), JSON.stringify(part)),
    closed: new Promise((resolve) => socket.on('close', () => resolve(peer.text))),
  }
  socket.on('data', (chunk) => {
    peer.text += chunk.toString('latin1')
  })
  socket.on('error', (error) => {
    peer.error = error
  })
  return peer
}

/** A recorded connection to a loopback server, which has been sent `text`. */
export function connect(t, url, text = '', options = {}) {
  const peer = record(net.connect({ port: Number(new URL(url).port), host: '127.0.0.1', ...options }))
  t.teardown(() => peer.socket.destroy())
  peer.write(text)
  return peer
}

/** A TCP server that calls `answer(target, socket, earlier)` for each head. `earlier` counts by connection. */
export async function startRawServer(t, answer) {
  const sockets = new Set()
  const targets = []
  const server = net.createServer((socket) => {
    let earlier = 0
    sockets.add(socket.on('error', () => {}))
    socket.on('data', (chunk) => {
      const target = /^[A-Z]+ (\S+) HTTP/.exec(chunk.toString('latin1'))?.[1]
      if (target === undefined) return
      targets.push(target)
      answer(target, socket, earlier++)
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  return { url: `http://127.0.0.1:${server.address().port}`, targets }
}

/** A request's head. `line` is the method and target. */
export const head = (line, ...headers) =>
  [`${line} HTTP/1.1`, 'Host: api.test', ...headers, '', ''].join('\r\n')
