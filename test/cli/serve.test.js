import { join } from 'node:path'
import t from 'tap'
import { tempFolder, writeFiles } from '../support/files.js'
import { allowAll, announced, documentWith, spawnGateway } from '../support/gateway.js'
import { freePort, send, sendJson, startServer, startUpstream } from '../support/http.js'
import { bin, opagate, start } from '../support/process.js'
import { until } from '../support/wait.js'

const paths = { '/things': { get: {} } }
const folder = tempFolder({
  'api.json': documentWith(paths),
  'secured.json': documentWith(paths, {
    security: [{ bearerAuth: [] }],
    components: { securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer' } } },
  }),
  'broken.yaml': 'openapi: 3.1.0\npaths:\n  /a: {get: [}\n',
  'good.rego': allowAll,
  'bad.rego': 'package httpapi.authz\n\nallow if nonsense(input)\n',
})

function serve(flags) {
  const all = {
    openapi: 'api.json',
    upstream: 'http://127.0.0.1:9',
    policy: 'good.rego',
    listen: '0',
    admin: '0',
    ...flags,
  }
  return ['serve', ...Object.entries(all).flatMap(([flag, value]) => (value ? [`--${flag}`, value] : []))]
}

t.test('a fault at the start exits 2 with one message, its place and a remedy', async (t) => {
  const busy = String((await startServer(t, () => {})).port)
  const faults = [
    [{ openapi: 'missing.yaml' }, /missing\.yaml: no such file/],
    [{ openapi: 'broken.yaml' }, /broken\.yaml:3/],
    [{ openapi: 'secured.json' }, /auth:\s+bearerAuth:.*type: jwt/s],
    [{ openapi: undefined }, /--openapi/],
    [{ upstream: undefined }, /--upstream/],
    [{ policy: undefined }, /--policy/],
    [{ policy: 'missing' }, /missing/],
    [{ policy: 'bad.rego' }, /bad\.rego:3.*nonsense/],
    [{ entrypoint: 'httpapi/auth' }, /httpapi\/authz/],
    [{ listen: busy }, new RegExp(`${busy}.*in use`)],
    [{ admin: busy }, new RegExp(`${busy}.*in use`)],
    [{ config: 'missing.yaml' }, /missing\.yaml: no such file/],
  ]
  for (const [flags, message] of faults) {
    const { code, stdout, stderr } = await opagate(serve(flags), { cwd: folder })
    t.same([code, stdout], [2, ''], JSON.stringify(flags))
    t.match(stderr, message)
    t.match(stderr, /^opagate: .+\n {2}\S/m, 'a second line has the remedy')
    t.notMatch(stderr, /^\s+at /m)
  }
})

t.test('usage', async (t) => {
  t.match(await opagate(['serve', '--opnapi', 'x']), { code: 2, stderr: /Did you mean --openapi/ })
  t.match(await opagate([]), { code: 2, stderr: /Commands:/ })
  t.match(await opagate(['serve', '--help']), { code: 0, stdout: /--opa-url/ })
})

t.test('events go to stdout, and nothing else does', async (t) => {
  const upstream = await startUpstream(t)
  const running = start(t, process.execPath, [bin, ...serve({ upstream: upstream.url })], { cwd: folder })
  const reply = await send((await announced(running)).url, '/things')
  const { code, stdout } = await running.stop()
  t.equal(code, 0)
  t.match(JSON.parse(stdout), {
    decision_id: reply.headers['x-opagate-decision-id'],
    result: { allow: true },
  })
})

t.test('while it waits for the document it is healthy, not ready, and can be stopped', async (t) => {
  const api = await startServer(t, (_, response) => sendJson(response, {}, 503))
  const admin = await freePort()
  const flags = { openapi: `${api.url}/openapi.json`, admin: String(admin) }
  const running = start(t, process.execPath, [bin, ...serve(flags)], { cwd: folder })
  const status = async (path) => (await send(`http://127.0.0.1:${admin}`, path)).status
  await until(async () => (await status('/healthz')) === 200)
  t.equal(await status('/readyz'), 503)
  t.equal((await running.stop()).code, 0)
})

t.test('SIGHUP reloads a document that is not due for a poll', async (t) => {
  let document = documentWith(paths)
  const api = await startServer(t, (_, response) => sendJson(response, document))
  const gateway = await spawnGateway(t, { config: { openapi: api.url, openapi_poll: '1h' } })
  document = documentWith({ '/new': { get: {} } })
  writeFiles(join(gateway.folder, 'policy'), { 'authz.rego': 'broken' })
  t.equal((await gateway.send('/new')).status, 404)
  gateway.process.child.kill('SIGHUP')
  await until(() => gateway.process.stderr.includes('info reloaded\n'))
  t.equal((await gateway.send('/new')).status, 200, 'under the last good policy')
})
