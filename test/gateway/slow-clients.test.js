import { once } from 'node:events'
import t from 'tap'
import { anyName, binaryLine } from '../proxy/setup.js'
import { startGateway } from '../support/gateway.js'
import { connect, head } from '../support/sockets.js'

const notes = { post: { requestBody: { content: { 'application/json': {} } } } }
let abandoned
const gateway = await startGateway(t, {
  document: anyName({ '/notes': notes }),
  config: { client_timeout: '1s', upload_timeout: '4s', keep_alive_timeout: '500ms' },
  respond({ url }, response) {
    if (url === '/flood') {
      abandoned = once(response, 'close')
      response.write(Buffer.alloc(64 << 20))
    } else setTimeout(() => response.end('done'), url === '/slow' ? 2000 : 0)
  },
})
const upload = (path, length) =>
  head(`POST ${path}`, binaryLine, `Content-Length: ${length}`, 'Connection: close')

function trickle(client, text, count = Number.POSITIVE_INFINITY) {
  let left = count
  const timer = setInterval(() => left-- > 0 && client.socket.writable && client.write(text), 100)
  return client.closed.finally(() => clearInterval(timer))
}

t.jobs = 10

t.test('a connection that says nothing is closed in silence', async (t) => {
  t.equal(await connect(t, gateway.url).closed, '')
})

t.test('an idle connection is closed', async (t) => {
  t.match(await connect(t, gateway.url, head('GET /a')).closed, /done$/)
})

t.test('headers that never end are a 408', async (t) => {
  t.match(await trickle(connect(t, gateway.url, 'GET /a HTTP/1.1\r\nX-A: '), 'a'), /^HTTP\/1.1 408/)
})

t.test('a body that stalls is a 408, whether it is read or streamed', async (t) => {
  const read = connect(
    t,
    gateway.url,
    `${head('POST /notes', 'Content-Type: application/json', 'Content-Length: 9')}{`,
  )
  const streamed = connect(t, gateway.url, `${upload('/a', 9)}a`)
  t.match(await read.closed, /^HTTP\/1.1 408/)
  t.match(await streamed.closed, /^HTTP\/1.1 408/)
})

t.test('a slow body that keeps coming passes', async (t) => {
  t.match(await trickle(connect(t, gateway.url, upload('/a', 15)), 'a', 15), /^HTTP\/1.1 200/)
})

t.test('but not for longer than upload_timeout', async (t) => {
  t.match(await trickle(connect(t, gateway.url, upload('/a', 9999)), 'a'), /^HTTP\/1.1 408/)
})

t.test('a refused body is not discarded for ever', async (t) => {
  const client = connect(t, gateway.url, upload('/no/such', 9999), { allowHalfOpen: true })
  t.match(await trickle(client, 'a'), /^HTTP\/1.1 404/)
})

t.test('waiting for a slow API is not stalling', async (t) => {
  t.match(await connect(t, gateway.url, head('GET /slow', 'Connection: close')).closed, /done$/)
})

t.test('a client that stops reading is dropped, and the call with it', async (t) => {
  const client = connect(t, gateway.url, head('GET /flood'))
  await once(client.socket, 'data')
  client.socket.pause()
  await t.resolves(abandoned)
})
