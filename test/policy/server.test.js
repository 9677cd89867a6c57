import { join } from 'node:path'
import t from 'tap'
import { findOpa } from '#dist/bundle/opa.js'
import { opaBuild, saved, startBundleServer, tarball } from '../support/bundles.js'
import { createAuthority } from '../support/certificates.js'
import { failureOf, openServerEngine } from '../support/engines.js'
import { tempFolder } from '../support/files.js'
import { freePort, send, sendJson, startServer } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { opagate, start } from '../support/process.js'
import { until } from '../support/wait.js'

const authz = 'package httpapi.authz\n\nallow := true\n'
const mask = 'package system.log\n\nmask contains "/input/secret"\n'
const drop = 'package system.log\n\ndrop if input.input.quiet\n'
const limits = { evaluation: '30s' }
const logRules = (engine) => ['mask', 'drop'].filter((name) => engine.has(`system/log/${name}`))

const wasmWithDrop = ['-t', 'wasm', '-e', 'httpapi/authz', '-e', 'system/log/drop']

function pollingConfig(service) {
  const config = {
    services: { local: { url: service.url } },
    bundles: { main: { polling: { min_delay_seconds: 1, max_delay_seconds: 1 } } },
    decision_logs: { console: true },
  }
  return join(tempFolder({ 'opa.json': config }), 'opa.json')
}

t.jobs = 3

t.test('it starts before OPA, and follows it up and down', async (t) => {
  const port = await freePort()
  const engine = await openServerEngine(t, { opa_url: `http://127.0.0.1:${port}`, limits })
  t.notOk(engine.ready())
  t.match(await failureOf(engine, {}), { code: 'unavailable', status: 503, reason: /ECONNREFUSED/ })
  await engine.confirm()
  t.strictSame(logRules(engine), ['mask', 'drop'], 'unknown rules may exist')

  const opa = await startOpa(t, [], { port })
  await until(engine.ready)
  t.match(engine.logs.join('\n'), /has no rule at httpapi\/authz/)
  t.equal((await engine.evaluate('{}')).result, undefined)
  t.strictSame(logRules(engine), [])

  await send(opa.url, '/v1/policies/drop', { method: 'PUT', body: drop })
  await engine.confirm()
  t.strictSame(
    logRules(engine),
    ['drop'],
    'a rule that came without a revision, and is undefined without input',
  )

  await opa.stop()
  t.match(await failureOf(engine, {}), { code: 'unavailable' })
  await until(() => !engine.ready())
})

t.test('it follows bundles, and reports revisions and ids', async (t) => {
  const service = await startBundleServer(t)
  const publish = async (revision, files) =>
    service.publish('main', await tarball({ '.manifest': { revision }, 'authz.rego': authz, ...files }))
  const opa = await startOpa(t, ['-c', pollingConfig(service)])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits })
  t.notOk(engine.ready())
  t.match(await failureOf(engine, {}), { code: 'unavailable' }, 'no bundle yet is not a denial')
  await engine.confirm()
  t.strictSame(logRules(engine), ['mask', 'drop'], 'the bundle may bring them')

  await publish('r1')
  await until(engine.ready)
  const first = await engine.evaluate('{}')
  t.strictSame(first.bundles, { main: { revision: 'r1' } })
  await until(() => opa.stderr.includes(first.decisionId))
  await engine.confirm()
  t.strictSame(logRules(engine), [])
  t.notMatch(opa.stderr, /"path":"system/, "probes stay out of OPA's decision log")

  await publish('r2', { 'mask.rego': mask })
  const maskedAtOnce = await until(async () => {
    const { bundles } = await engine.evaluate('{}')
    return bundles.main.revision === 'r2' && [engine.has('system/log/mask')]
  })
  t.strictSame(maskedAtOnce, [true])
  t.strictSame(engine.bundles, { main: { revision: 'r2' } })
})

t.test('it sees rules that the server holds as Wasm', async (t) => {
  const opa = await startOpa(t, [
    '-b',
    saved(await opaBuild({ 'authz.rego': authz, 'drop.rego': drop }, wasmWithDrop)),
  ])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits })
  await until(engine.ready)
  t.strictSame(logRules(engine), ['drop'])
  t.notMatch(engine.logs.join(), /no rule/)
})

t.test('it sees a Wasm rule that comes without a new revision', async (t) => {
  const service = await startBundleServer(t)
  service.publish('main', await tarball({ 'authz.rego': authz }))
  const opa = await startOpa(t, ['-c', pollingConfig(service)])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits })
  await until(engine.ready)
  t.strictSame(logRules(engine), [])

  service.publish('main', await opaBuild({ 'authz.rego': authz, 'drop.rego': drop }, wasmWithDrop))
  await until(() => logRules(engine).length > 0)
  t.strictSame(logRules(engine), ['drop'])
})

t.test('it sees a rule that joins a package too slow to evaluate', async (t) => {
  const slow = `package system.log

slow := count([1 | some a in r; some b in r; some c in r; a + b < -c]) if r := numbers.range(1, 2000)
`
  const opa = await startOpa(t, [tempFolder({ 'slow.rego': slow })])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits })
  await until(engine.ready)
  t.strictSame(logRules(engine), [])
  await send(opa.url, '/v1/policies/mask', {
    method: 'PUT',
    body: 'package system.log\n\nmask := {"/input/a"}',
  })
  await engine.confirm()
  t.strictSame(logRules(engine), ['mask'])
})

t.test('it sends its token, and needs only the Data API', async (t) => {
  const guard = `package system.authz

default allow := false

allow if input.path == ["health"]

allow if {
	input.identity == "s3cret"
	input.path[1] == "data"
}
`
  const folder = tempFolder({ 'authz.rego': authz, 'guard.rego': guard })
  const { url } = await startOpa(t, ['--authentication=token', '--authorization=basic', folder])
  const right = await openServerEngine(t, { opa_url: url, opa_token: 's3cret', limits })
  t.strictSame((await right.evaluate('{}')).result, { allow: true })
  await right.confirm()
  t.strictSame(logRules(right), [])

  const wrong = await openServerEngine(t, { opa_url: url, opa_token: 'guess', limits })
  t.match(await failureOf(wrong, {}), { code: 'unavailable', reason: /HTTP 401.*opa_token/ })
  t.strictSame(logRules(wrong), ['mask', 'drop'])
  t.match(wrong.logs.join(), /will not say/)
})

t.test('over HTTPS it checks the certificate', async (t) => {
  const authority = createAuthority()
  const { files } = authority.issue('opa', { names: ['127.0.0.1'] })
  const url = `https://127.0.0.1:${await freePort()}`
  const tls = ['--addr', url, '--tls-cert-file', files.cert, '--tls-private-key-file', files.key]
  start(t, findOpa(), [
    'run',
    '--server',
    '--skip-version-check',
    ...tls,
    tempFolder({ 'authz.rego': authz }),
  ])
  const distrusting = await openServerEngine(t, { opa_url: url, limits })
  await until(async () => /certificate/.test((await failureOf(distrusting, {})).reason))
  const env = { NODE_EXTRA_CA_CERTS: authority.files.cert }
  const { stdout } = await opagate(['eval', '--opa-url', url, '--input', '-'], { env, stdin: '{}' })
  t.equal(stdout, '{"result":{"allow":true}}\n')
})

t.test('connections are kept, and odd answers never count as decisions', async (t) => {
  const ports = []
  let answer = (response) => sendJson(response, { result: true })
  const { url } = await startServer(t, (request, response) => {
    if (!request.url.startsWith('/opa/v1/data/httpapi/authz?')) return sendJson(response, { result: {} })
    ports.push(request.socket.remotePort)
    request.resume().on('end', () => answer(response))
  })
  const engine = await openServerEngine(t, { opa_url: `${url}/opa/`, limits })
  for (let left = 30; left > 0; left--) await engine.evaluate('{}')
  t.ok(new Set(ports).size < 10)

  const usual = answer
  answer = (response) => {
    answer = usual
    response.destroy()
  }
  t.equal((await engine.evaluate('{}')).result, true, 'one closed connection is retried')

  const odd = {
    'closed every time': (response) => response.destroy(),
    'not JSON': (response) => response.end('<html>'),
    'not an object': (response) => response.end('true'),
    "a proxy's error": (response) => response.writeHead(500).end('oops'),
    'a result with an error status': (response) => sendJson(response, { result: true }, 404),
    'cut short': (response) =>
      response.writeHead(200, { 'content-length': 99 }).write('{"result":true}', () => response.destroy()),
  }
  for (const [what, respond] of Object.entries(odd)) {
    answer = respond
    t.match(await failureOf(engine, {}), { code: 'unavailable' }, what)
  }
})
