import { gzipSync } from 'node:zlib'
import t from 'tap'
import { startGateway } from '../support/gateway.js'
import { connect, head, startRawServer } from '../support/sockets.js'
import { anyName, deciding, obedient, obeying } from './setup.js'

const reply = (status, lines, body = '') => [`HTTP/1.1 ${status}`, ...lines, '', body].join('\r\n')
const whole = (status, lines, body) => reply(status, [`Content-Length: ${body.length}`, ...lines], body)
const zipped = gzipSync('hello').toString('latin1')
const chunked = 'Transfer-Encoding: chunked'

const asTheyAre = {
  '/gzip': ['200 OK', ['Content-Encoding: gzip'], zipped],
  '/cookies': ['200 OK', ['Set-Cookie: a=1', 'X-Between: 1', 'Set-Cookie: b=2'], 'ok'],
  '/part': ['206 Partial Content', ['Content-Range: bytes 0-1/9'], 'ab'],
  '/redirect': ['302 Found', ['Location: /elsewhere/../x'], ''],
  '/busy': ['503 Back Soon', ['Retry-After: 0'], 'later'],
  '/bytes': ['200 OK', ['Content-Disposition: attachment; filename="caf\xe9 \xc3\xa9"'], 'ok'],
}

const scripts = {
  ...Object.fromEntries(Object.entries(asTheyAre).map(([path, parts]) => [path, whole(...parts)])),
  '/empty': reply('204 No Content', []),
  '/unchanged': reply('304 Not Modified', ['ETag: "1"', 'Content-Length: 9']),
  '/head': reply('200 OK', ['Content-Length: 9']),
  '/hints': reply('103 Early Hints', ['Link: </a>']) + whole('200 OK', [], 'ok'),
  '/hops': whole(
    '200 OK',
    ['Connection: X-Hop, close', 'X-Hop: 1', 'Keep-Alive: timeout=9', 'Upgrade: h2'],
    'ok',
  ),
  '/own': whole(
    '200 OK',
    ['X-Opagate-Decision-Id: x', 'Cache-Control: public', 'Vary: Accept', 'Access-Control-Allow-Origin: *'],
    'ok',
  ),
  '/trailers': reply('200 OK', [chunked], '2\r\nok\r\n0\r\nServer-Timing: db\r\n\r\n'),
  '/chunks': reply('200 OK', [chunked], '2\r\nab\r\n1\r\nc\r\n0\r\n\r\n'),
  '/stream': reply('200 OK', ['Content-Type: text/event-stream', 'X-Name: caf\xe9', chunked]),
  '/begun': reply('200 OK', [chunked], '2\r\nab\r\n'),
  '/short': reply('200 OK', ['Content-Length: 9'], 'ab'),
  '/garbage': 'SSH-2.0\r\n',
  '/lengths': reply('200 OK', ['Content-Length: 2', 'Content-Length: 3'], 'abc'),
  '/coding': reply('200 OK', ['Transfer-Encoding: gzip, chunked'], '2\r\nab\r\n0\r\n\r\n'),
  '/switch': reply('101 Switching Protocols', ['Connection: upgrade', 'Upgrade: h2c']),
}

let latest
const api = await startRawServer(t, (target, socket) => {
  latest = socket
  socket.write(scripts[target], 'latin1')
})
const gateway = await startGateway(t, {
  document: anyName(),
  policy: obedient,
  config: { ...obeying, upstream: api.url, cors: { origins: ['https://app.test'] } },
})
const ask = (t, line) => connect(t, gateway.url, head(line, 'Connection: close'))

for (const [path, [status, lines, body]] of Object.entries(asTheyAre)) {
  t.test(`${path} is relayed as it is, from one call`, async (t) => {
    const text = await ask(t, `GET ${path}`).closed
    t.ok(text.startsWith([`HTTP/1.1 ${status}`, ...lines].join('\r\n')), text)
    t.ok(text.endsWith(`\r\n\r\n${body}`))
    t.match(text, `content-length: ${body.length}\r\n`)
    t.equal(api.targets.filter((target) => target === path).length, 1)
  })
}

t.test('replies without a body', async (t) => {
  t.has(await gateway.send('/empty'), { status: 204, text: '' })
  t.has(await gateway.send('/unchanged'), { status: 304, headers: { etag: '"1"' } })
  t.has(await gateway.send('/head', { method: 'HEAD' }), { status: 200, headers: { 'content-length': '9' } })
  t.has(await gateway.send('/hints'), { status: 200, text: 'ok' })
})

t.test('hop-by-hop headers stop here', async (t) => {
  const { headers } = await gateway.send('/hops', { headers: { connection: 'keep-alive' } })
  t.has(headers, {
    connection: 'keep-alive',
    'keep-alive': 'timeout=75',
    'x-hop': undefined,
    upgrade: undefined,
  })
})

t.test("the gateway's headers replace the API's, and add to Vary", async (t) => {
  const decision = deciding({ set_response_headers: { 'Cache-Control': 'no-store' } })
  const { headers } = await gateway.send('/own', { headers: { ...decision, origin: 'https://other.test' } })
  t.has(headers, { 'cache-control': 'no-store', 'access-control-allow-origin': undefined })
  t.match(headers, { vary: /^Accept, origin$/i, 'x-opagate-decision-id': /^[\da-f-]{36}$/ })
})

t.test('trailers follow the body', async (t) => {
  t.match(await ask(t, 'GET /trailers').closed, /ok\r\n0\r\nServer-Timing: db\r\n\r\n$/)
})

t.test('an HTTP/1.0 client gets no chunks', async (t) => {
  const text = await connect(t, gateway.url, 'GET /chunks HTTP/1.0\r\n\r\n').closed
  t.match(text, /^HTTP\/1.1 200 .*\r\n\r\nabc$/s)
  t.notMatch(text, /transfer-encoding/i)
})

t.test("an event stream's headers and each chunk arrive at once", async (t) => {
  const client = ask(t, 'GET /stream')
  await client.has('X-Name: caf\xe9\r\n')
  latest.write('3\r\none\r\n')
  await client.has('one')
  latest.write('3\r\ntwo\r\n0\r\n\r\n')
  t.match(await client.closed, /two\r\n0\r\n\r\n$/)
})

for (const path of ['/begun', '/short']) {
  t.test(`${path}: when the API dies mid-body, the reply never looks complete`, async (t) => {
    const client = connect(t, gateway.url, head(`GET ${path}`))
    await client.has('ab')
    latest.destroy()
    t.match(await client.closed, /ab(\r\n)?$/)
    t.match(gateway.logs.join('\n'), 'was cut short')
  })
}

t.test('an HTTP/1.0 client, for whom a close would end the body, gets a reset', async (t) => {
  const client = connect(t, gateway.url, 'GET /begun HTTP/1.0\r\n\r\n')
  await client.has('\r\n\r\nab')
  latest.destroy()
  await client.closed
  t.equal(client.error?.code, 'ECONNRESET')
})

for (const path of ['/garbage', '/lengths', '/coding', '/switch']) {
  t.test(`${path} is not a reply that can be relayed`, async (t) => {
    const { status, json, text } = await gateway.send(path)
    t.same([status, json.code], [502, 'upstream_failed'])
    t.notMatch(text, '127.0.0.1')
  })
}
