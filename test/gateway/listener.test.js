import { once } from 'node:events'
import { METHODS } from 'node:http'
import t from 'tap'
import { anyName, binaryLine } from '../proxy/setup.js'
import { documentWith, startGateway } from '../support/gateway.js'
import { connect, head } from '../support/sockets.js'
import { until } from '../support/wait.js'

const notes = { post: { requestBody: { content: { 'application/json': {} } } } }
const jsonLine = 'Content-Type: application/json'
const document = anyName({ '/notes': notes })
const gateway = await startGateway(t, {
  document,
  config: { limits: { body: '1KiB' } },
  respond: ({ url }, response) => setTimeout(() => response.end(`<${url}>`), url === '/slow' ? 100 : 0),
})
const statuses = (text) => text.match(/(?<=HTTP\/1.1 )\d+/g).map(Number)
const close = 'Connection: close'
const chunked = 'Transfer-Encoding: chunked'

t.test('whatever arrives gets our refusal and one event', async (t) => {
  const cases = [
    [head('GET /50%', close), 400],
    [head('GET /a/../b', close), 400],
    [head('OPTIONS *', close), 400],
    [head('PURGE /a', close), 405],
    [head('CONNECT api.test:443'), 400],
    [head('QUERY /a', close, 'Expect: wonders'), METHODS.includes('QUERY') ? 405 : 400],
    [`${head('POST /notes', close, 'Content-Type: ;;', 'Content-Length: 2')}{}`, 415],
    [head('BREW /a'), 400],
    [head('GET /a', 'Bad Name: 1', close), 400],
    [head('POST /a', 'Content-Length: 1', chunked), 400],
    [head('GET /a', `X-Large: ${'a'.repeat(200_000)}`), 431],
    [`${head('POST /notes', jsonLine, chunked)}1\r\n{\r\nzz\r\n`, 400],
  ]
  const ids = []
  for (const [request, status] of cases) {
    const text = await connect(t, gateway.url, request).closed
    t.same(statuses(text), [status], request.slice(0, 30))
    ids.push(JSON.parse(text.slice(text.indexOf('\r\n\r\n'))).decision_id)
  }
  await until(() => gateway.events().length >= cases.length)
  t.same(
    gateway.events().map((event) => event.decision_id),
    ids,
  )
  t.same(gateway.upstream.seen, [])
})

t.test('broken chunks in a streamed body are a 400, and the API never sees its end', async (t) => {
  const client = connect(t, gateway.url, `${head('POST /broken', binaryLine, chunked)}1\r\na\r\n`)
  await once(gateway.upstream.server, 'request')
  client.write('zz\r\n')
  t.same(statuses(await client.closed), [400])
  t.same(gateway.upstream.seen, [])
})

t.test('100 Continue is sent only when the body is wanted', async (t) => {
  const lines = [binaryLine, 'Expect: 100-continue', 'Content-Length: 2']
  t.same(statuses(await connect(t, gateway.url, head('POST /no/such', ...lines)).closed), [404])
  const client = connect(t, gateway.url, head('POST /a', ...lines, close))
  await client.has('100 Continue')
  client.write('hi')
  t.same(statuses(await client.closed), [100, 200])
})

t.test('a client that sends a large body before it reads still gets its refusal', async (t) => {
  const body = 'a'.repeat(16 << 20)
  for (const [request, expected] of [
    [head('POST /no/such', `Content-Length: ${body.length}`, close) + body, [404]],
    [
      `${head('POST /notes', jsonLine, chunked)}1000000\r\n${body}\r\n0\r\n\r\n${head('GET /a', close)}`,
      [413, 200],
    ],
  ]) {
    const client = connect(t, gateway.url)
    client.socket.pause().write(request, () => client.socket.resume())
    t.same(statuses(await client.closed), expected)
    t.equal(client.error, undefined)
  }
})

t.test('pipelined requests run one at a time, also when garbage follows', async (t) => {
  let overlapped = false
  gateway.upstream.server.once('request', (_, first) => {
    gateway.upstream.server.once('request', () => (overlapped = !first.writableEnded))
  })
  const text = await connect(t, gateway.url, `${head('GET /slow')}${head('GET /quick')}garbage\r\n`).closed
  t.match(text, /<\/slow>.*<\/quick>HTTP\/1.1 400/s)
  t.notOk(overlapped)
  t.equal(await connect(t, gateway.url, head('GET /slow').repeat(300)).closed, '', 'a flood is cut off')
})

t.test('report mode cannot forward what has no path', async (t) => {
  const { url, upstream } = await startGateway(t, { config: { mode: 'report' } })
  for (const line of ['CONNECT api.test:443', 'OPTIONS *']) {
    t.same(statuses(await connect(t, url, head(line, close)).closed), [400])
  }
  t.same(upstream.seen, [])
})

t.test('a busy port names the remedy', async (t) => {
  const config = { listen: new URL(gateway.url).host }
  const message = /already in use\n.*`listen`/
  await t.rejects(startGateway(t, { document: documentWith({}), config }), { name: 'LoadError', message })
})

t.test("a denial's headers and body are UTF-8", async (t) => {
  const policy = `package httpapi.authz
client_message := "né"
set_response_headers := {"x-note": "é", "content-disposition": "inline; filename=é"}`
  const denying = await startGateway(t, { document, policy })
  for (const method of ['GET', 'HEAD']) {
    const bytes = Buffer.from(await connect(t, denying.url, head(`${method} /a`, close)).closed, 'latin1')
    const [lines, body] = bytes.toString().split('\r\n\r\n')
    t.match(lines, /x-note: é\r\n/)
    t.match(lines, /filename=é\r\n/)
    if (method === 'HEAD') continue
    t.equal(JSON.parse(body).detail, 'né')
    t.match(lines, `content-length: ${Buffer.byteLength(body)}\r\n`)
  }
})
