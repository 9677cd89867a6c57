import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { startGateway } from '../support/gateway.js'
import { startServer } from '../support/http.js'
import { connect, head, startRawServer } from '../support/sockets.js'
import { until } from '../support/wait.js'
import { anyName, binary, binaryLine, requestBody } from './setup.js'

const ok = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n'

t.test('a connection that the API closes as we reuse it', async (t) => {
  const api = await startRawServer(t, (target, socket, earlier) => {
    if (target === '/fatal') socket.destroy()
    else if (earlier === 0 || target === '/warm') socket.write(ok)
    else if (target === '/begun') socket.end('HTTP/1.1 2')
    else if (target === '/reset') socket.resetAndDestroy()
    else socket.end()
  })
  const gateway = await startGateway(t, { document: anyName(), config: { upstream: api.url } })
  async function calls(path, options) {
    api.targets.length = 0
    const { status } = await gateway.send(path, options)
    return [status, api.targets.length]
  }
  async function reusing(path, options) {
    await gateway.send('/warm')
    return calls(path, options)
  }
  t.same(await calls('/fatal'), [502, 1], 'a new connection that fails was not stale')
  t.same(await reusing('/closed'), [200, 2], 'a GET is sent again')
  t.same(await reusing('/reset', { method: 'HEAD' }), [200, 2], 'and a HEAD')
  t.same(await reusing('/fatal'), [502, 2], 'but only once')
  t.same(await reusing('/begun'), [502, 1], 'and not once the answer has begun')
  t.same(await reusing('/closed', { method: 'POST' }), [502, 1], 'a POST never is')
})

t.test('an API that is down is a 502, even in the middle of an upload', async (t) => {
  const gateway = await startGateway(t, { document: anyName() })
  await gateway.upstream.close()
  t.has((await gateway.send('/a')).json, { status: 502, code: 'upstream_failed' })
  const upload = await gateway.send('/a', { method: 'POST', headers: binary, body: Buffer.alloc(8 << 20) })
  t.equal(upload.status, 502)
  t.match(gateway.logs.join('\n'), 'ECONNREFUSED')
})

t.test('slow and abandoned exchanges', async (t) => {
  const calls = new Map()
  const api = await startServer(t, (request, response) => {
    calls.set(request.url, { request, response, closed: once(response, 'close') })
  })
  const [brief, ample] = [{ timeout: '100ms' }, { timeout: '2s' }]
  const called = (path) => until(() => calls.get(path))
  const gateway = await startGateway(t, {
    document: anyName({
      '/hasty': { get: { operationId: 'hasty' } },
      '/idle': { get: { operationId: 'idle' } },
      '/large': { get: { operationId: 'large' } },
      '/patient': { post: { operationId: 'patient', requestBody } },
      '/duplex': { post: { operationId: 'duplex', requestBody } },
      '/deaf': { post: { operationId: 'deaf', requestBody } },
    }),
    config: {
      upstream: api.url,
      operations: { hasty: brief, patient: brief, deaf: brief, duplex: ample, idle: ample, large: ample },
    },
  })
  t.jobs = 12

  t.test("silence past the operation's timeout is a 504", async (t) => {
    t.has((await gateway.send('/hasty')).json, { status: 504, code: 'upstream_timeout' })
    await (await called('/hasty')).closed
  })

  t.test('the timeout is for gaps, not for the whole reply', async (t) => {
    const client = connect(t, gateway.url, head('GET /idle'))
    const { response, closed } = await called('/idle')
    let count = 0
    const ticks = setInterval(() => (++count < 30 ? response.write(`${count};`) : clearInterval(ticks)), 100)
    t.match(await client.closed, /29;\r\n$/, 'it outlives the timeout, and is cut at the first long gap')
    await closed
  })

  t.test("a client's slow upload is not the API's silence, which counts from its end", async (t) => {
    const client = connect(
      t,
      gateway.url,
      `${head('POST /patient', binaryLine, 'Transfer-Encoding: chunked')}1\r\na\r\n`,
    )
    ;(await called('/patient')).request.resume()
    await sleep(1000)
    t.equal(client.text, '')
    client.write('0\r\n\r\n')
    await client.has('upstream_timeout')
  })

  t.test('a reply that stalls is cut, although its upload goes on', async (t) => {
    const client = connect(t, gateway.url, `${head('POST /duplex', binaryLine, 'Content-Length: 9999')}a`)
    const ticks = setInterval(() => client.write('a'), 50)
    t.teardown(() => clearInterval(ticks))
    const { request, response } = await called('/duplex')
    request.resume()
    response.write('part')
    t.match(await client.closed, /part\r\n$/)
  })

  t.test('an API that stops reading an upload is silent', async (t) => {
    const upload = { method: 'POST', headers: binary, body: Buffer.alloc(32 << 20) }
    t.equal((await gateway.send('/deaf', upload)).status, 504)
  })

  t.test("a client's slow reading is not the API's silence", async (t) => {
    const client = connect(t, gateway.url, head('GET /large', 'Connection: close'))
    client.socket.pause()
    ;(await called('/large')).response.end(`${'a'.repeat(32 << 20)}z`)
    await sleep(3500)
    client.socket.resume()
    t.ok((await client.closed).endsWith('az'))
  })

  for (const [when, prepare] of Object.entries({
    'before the headers': () => {},
    'in the body': (client, { response }) => response.write('part') && client.has('part'),
  })) {
    t.test(`a client that leaves ${when} cancels the call`, async (t) => {
      const path = `/${when.replaceAll(' ', '-')}`
      const client = connect(t, gateway.url, head(`GET ${path}`))
      const call = await called(path)
      await prepare(client, call)
      client.socket.destroy()
      await call.closed
      t.notOk(call.response.writableEnded)
    })
  }

  t.test('an abandoned upload never looks complete to the API', async (t) => {
    const start = head('POST /upload', binaryLine, 'Transfer-Encoding: chunked')
    const client = connect(t, gateway.url, `${start}2\r\nab\r\n`)
    const { request, closed } = await called('/upload')
    client.socket.destroy()
    await closed
    t.notOk(request.complete)
  })

  t.test('an answer that comes before the upload ends is relayed, and the connection lives', async (t) => {
    const size = 4 << 20
    const client = connect(
      t,
      gateway.url,
      `${head('POST /early', binaryLine, `Content-Length: ${size + 1}`)}a`,
    )
    ;(await called('/early')).response.writeHead(413).end('enough')
    await client.has('enough')
    client.write('a'.repeat(size) + head('GET /next', 'Connection: close'))
    ;(await called('/next')).response.end('second')
    t.match(await client.closed, /^HTTP\/1.1 413.*second$/s)
  })
})

t.test('a reply that came in time counts, although the gateway was too busy to read it', async (t) => {
  const api = await startRawServer(t, (_, socket) => {
    socket.write(ok)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1700)
  })
  const gateway = await startGateway(t, { document: anyName(), config: { upstream: api.url, timeout: '1s' } })
  t.equal((await gateway.send('/a')).status, 200)
})
