import { once } from 'node:events'
import fc from 'fast-check'
import t from 'tap'
import { Sender, WebSocket, WebSocketServer } from 'ws'
import { Frames } from '#dist/proxy/websocket/frames.js'
import { startGateway } from '../support/gateway.js'
import { connect, head, startRawServer } from '../support/sockets.js'
import { until } from '../support/wait.js'
import { secured, securedConfig, signToken } from './caller.js'
import { anyName, binaryLine, deciding, obedient, obeying } from './setup.js'

const offer = [
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  `Sec-WebSocket-Key: ${btoa('0123456789abcdef')}`,
]
const authorization = `Bearer ${await signToken({ sub: 'ada' })}`
const handshake = (...lines) => head('GET /live', `Authorization: ${authorization}`, ...offer, ...lines)

function startLive(t, config) {
  return startGateway(t, {
    document: anyName({ '/live': { get: { operationId: 'live', security: [{ bearer: [] }] } } }, secured),
    policy: obedient,
    config: { ...obeying, ...securedConfig, operations: { live: { websocket: true } }, ...config },
  })
}

const gateway = await startLive(t)
const accepted = []
const echo = new WebSocketServer({
  server: gateway.upstream.server,
  perMessageDeflate: true,
  verifyClient: ({ req }, done) => done(!req.headers['x-refuse'], 409),
})
echo.on('connection', (socket, request) => {
  accepted.push({ socket, request, closed: once(socket, 'close') })
  socket.on('message', (data, binary) => socket.send(data, { binary }))
})

async function open(headers) {
  const socket = new WebSocket(`${gateway.url}/live?room=a%20b`, ['v2', 'v1'], { headers })
  const [[reply]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')])
  return { socket, reply, closed: once(socket, 'close'), api: accepted.at(-1) }
}

t.test('a tunnel carries the same headers as HTTP, and then messages and close codes', async (t) => {
  const decision = deciding({ set_request_headers: { 'x-tenant': 'acme' } })
  const { socket, reply, api } = await open({ authorization, ...decision, 'x-opagate-user': 'root' })
  t.equal(api.request.url, '/live?room=a%20b')
  t.has(api.request.headers, { 'x-opagate-user': 'ada', 'x-tenant': 'acme', 'x-forwarded-for': '127.0.0.1' })
  t.same([socket.protocol, socket.extensions], ['v2', 'permessage-deflate'])
  t.has((await gateway.event(reply)).custom.opagate, { outcome: 'allowed', operation: 'live' })
  const message = Buffer.alloc(1 << 20, 'abc')
  socket.send(message)
  t.ok(message.equals((await once(socket, 'message'))[0]))
  socket.close(4001, 'done')
  t.equal((await api.closed).join(), '4001,done')
})

t.test('no 101 without the whole pipeline and the API agreeing', async (t) => {
  const before = accepted.length
  const decision = (value) => `X-Decision: ${JSON.stringify(value)}`
  for (const [request, status] of [
    [head('GET /live', ...offer), 401],
    [handshake(decision(false)), 403],
    [handshake(decision({ allow: true, redact: ['/cost'] })), 502],
    [handshake('X-Refuse: 1'), 409],
  ]) {
    const text = await connect(t, gateway.url, request + head('GET /smuggled')).closed
    t.same(text.match(/HTTP\/1.1 \d+/g), [`HTTP/1.1 ${status}`])
  }
  t.equal(accepted.length, before)
  t.same(gateway.upstream.seen, [])
})

t.test('any other offer is an ordinary request', async (t) => {
  t.match(await connect(t, gateway.url, head('GET /plain', ...offer)).closed, /^HTTP\/1.1 200/)
  t.has(gateway.upstream.seen.at(-1), { url: '/plain', headers: { upgrade: undefined } })
  for (const protocol of ['h2c', 'websocket']) {
    const lines = [binaryLine, 'Connection: Upgrade', `Upgrade: ${protocol}`, 'Content-Length: 2']
    await connect(t, gateway.url, `${head('POST /plain', ...lines)}hi`).has('HTTP/1.1 200')
    t.equal(String(gateway.upstream.seen.at(-1).body), 'hi')
  }
})

t.test('a handshake may follow another request, and be followed by a frame', async (t) => {
  const frame = '\x81\x82\0\0\0\0hi'
  const client = connect(t, gateway.url, head('GET /plain') + handshake() + frame)
  await client.has('\x81\x02hi')
  t.same(client.text.match(/HTTP\/1.1 \d+/g), ['HTTP/1.1 200', 'HTTP/1.1 101'])
  client.socket.resetAndDestroy()
  t.equal((await accepted.at(-1).closed)[0], 1006, 'the API hears when the client vanishes')
})

t.test('the client hears when the API vanishes', async (t) => {
  const { api, closed } = await open({ authorization })
  api.socket.terminate()
  t.equal((await closed)[0], 1006)
})

t.test('both sides are closed when the credential expires', async (t) => {
  const exp = Math.ceil(Date.now() / 1000) + 2
  const { api, closed } = await open({ authorization: `Bearer ${await signToken({ sub: 'ada', exp })}` })
  t.equal((await closed).join(), '1008,The credential has expired.')
  t.ok(Date.now() >= exp * 1000)
  t.equal((await api.closed)[0], 1008)
})

t.test('an API that switches to another protocol, or never answers, gets no tunnel', async (t) => {
  let waiting
  const api = await startRawServer(t, (_, socket) => {
    if (api.targets.length > 1) waiting = socket
    else socket.write('HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: h2c\r\n\r\n')
  })
  const { url } = await startLive(t, { upstream: api.url })
  t.match(await connect(t, url, handshake()).closed, /^HTTP\/1.1 502/)
  const client = connect(t, url, handshake())
  await until(() => waiting)
  client.socket.end()
  await once(waiting, 'close')
})

t.test('a shutdown says that the gateway is going away', async (t) => {
  const { api, closed } = await open({ authorization })
  await gateway.close()
  t.same([(await closed)[0], (await api.closed)[0]], [1001, 1001])
})

t.test('frame boundaries are found however the bytes are split', async (t) => {
  const frame = fc.record({ size: fc.constantFrom(0, 1, 125, 126, 65535, 65536), mask: fc.boolean() })
  const property = fc.property(fc.array(frame), fc.integer({ min: 1, max: 20 }), (list, split) => {
    const frames = new Frames()
    return list.every(({ size, mask }) => {
      const bytes = Buffer.concat(Sender.frame(Buffer.alloc(size, 0x7e), { fin: true, opcode: 2, mask }))
      const at = Math.min(split, bytes.length - 1)
      frames.pass(bytes.subarray(0, at))
      const inside = !frames.atBoundary
      frames.pass(bytes.subarray(at))
      return inside && frames.atBoundary
    })
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1 }))
})
