import t from 'tap'
import { failureOf, openServerEngine } from '../support/engines.js'
import { tempFolder } from '../support/files.js'
import { sendJson, startServer } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

const upTo = (count) => Array.from({ length: count }, (_, n) => n)
const askAll = (engine, numbers) =>
  Promise.all(
    numbers.map(async (n) => (await engine.evaluate(`{"n":${n},"pad":"${'é'.repeat(n * 7)}"}`)).result),
  )

/** A server that answers with the input's `n`, unless `intercept` takes the request. */
async function startEcho(t, intercept = () => false) {
  const sockets = new Set()
  const { url } = await startServer(t, async (request, response) => {
    const body = Buffer.concat(await request.toArray().catch(() => [])).toString()
    const n = /"n":(\d+)/.exec(body)?.[1]
    if (n === undefined) return sendJson(response, { result: {} })
    sockets.add(request.socket)
    if (!intercept(Number(n), response)) sendJson(response, { result: Number(n) })
  })
  return { sockets, engine: await openServerEngine(t, { opa_url: url, limits: { evaluation: '30s' } }) }
}

t.test('calls of one moment share a connection', async (t) => {
  const { sockets, engine } = await startEcho(t)
  t.strictSame(await askAll(engine, upTo(5)), upTo(5))
  t.ok(sockets.size < 5)
})

t.test('a slow call holds up no other', async (t) => {
  let held
  const { engine } = await startEcho(t, (n, response) => {
    if (n === 0) held = response
    return n === 0
  })
  const slow = askAll(engine, [0])
  t.strictSame(await askAll(engine, [1, 2, 3]), [1, 2, 3])
  sendJson(await until(() => held), { result: 'late' })
  t.strictSame(await slow, ['late'])
})

t.test('when the connection breaks, each call still gets its own answer', async (t) => {
  let broken = false
  const { engine } = await startEcho(t, (n, response) => {
    if (n !== 2 || broken) return false
    broken = true
    return response.req.socket.destroy()
  })
  t.strictSame(await askAll(engine, upTo(5)), upTo(5))
})

t.test('replies that only a full client can read are asked for again', async (t) => {
  const { engine } = await startEcho(t, (n, response) =>
    response.req.socket.end(`HTTP/1.0 200 OK\r\n\r\n{"result":${n}}`),
  )
  t.strictSame(await askAll(engine, [7]), [7])
  t.strictSame(await askAll(engine, upTo(5)), upTo(5))
})

const stray = 'HTTP/1.1 200 OK\r\nContent-Length: 15\r\n\r\n{"result":true}'
for (const [what, send] of Object.entries({
  'a reply too many': (socket, answer) => socket.write(answer + stray),
  'the start of a reply': (socket, answer) => socket.write(answer + stray.slice(0, -5)),
  'a notice of closing': (socket, answer) =>
    socket.write(answer.replace('\r\n', '\r\nConnection: close\r\n')),
  'a reply that comes later': (socket, answer) =>
    socket.write(answer, () => setTimeout(() => socket.write(stray), 20)),
})) {
  t.test(`${what} ends the connection, and answers no other call`, async (t) => {
    const { sockets, engine } = await startEcho(t, (n, { req }) => {
      if (n === 0) send(req.socket, stray.replace('true', '0   '))
      return n === 0
    })
    t.strictSame(await askAll(engine, [0]), [0])
    await until(() => [...sockets][0].destroyed)
    t.strictSame(await askAll(engine, [1, 2]), [1, 2])
  })
}

t.test('with OPA', async (t) => {
  const rego = `package httpapi

authz := input.n

authz := ["é" | some _ in numbers.range(1, input.items)] if input.items

authz := count([1 | some a in r; some b in r; some c in r; a + b < -c]) if {
	input.spin
	r := numbers.range(1, 2000)
}
`
  const opa = await startOpa(t, ['--log-level', 'info', tempFolder({ 'authz.rego': rego })])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits: { evaluation: '30s' } })
  t.strictSame(await askAll(engine, upTo(200)), upTo(200), 'answers are never mixed up')

  const long = await Promise.all([3, 30_000, 900].map((items) => engine.evaluate(`{"items":${items}}`)))
  t.strictSame(
    long.map(({ result }) => result.join('')),
    [3, 30_000, 900].map((items) => 'é'.repeat(items)),
    'nor are those that come in chunks',
  )

  const hasty = await openServerEngine(t, { opa_url: opa.url, limits: { evaluation: '1s' } })
  const [failure, others] = await Promise.all([failureOf(hasty, { spin: true }), askAll(hasty, upTo(30))])
  t.match(failure, { code: 'policy_error' })
  t.strictSame(others, upTo(30), 'a runaway fails alone')
  t.ok(await until(() => opa.stderr.includes('"resp_status":500')), 'and OPA stops evaluating it')
})
