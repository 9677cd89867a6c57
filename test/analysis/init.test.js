import { hash } from 'node:crypto'
import { readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { runOpa } from '#dist/bundle/opa.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { announced, documentWith } from '../support/gateway.js'
import { send, startUpstream } from '../support/http.js'
import { bin, opagate, start } from '../support/process.js'

const schemes = {
  key: { type: 'apiKey', in: 'header', name: 'x-key' },
  'other: key': { type: 'apiKey', in: 'header', name: 'x-other' },
  lost: { type: 'apiKey' },
  basic: { type: 'http', scheme: 'basic' },
  digest: { type: 'http', scheme: 'digest' },
  true: { type: 'http', scheme: 'bearer' },
  // biome-ignore lint/suspicious/noTemplateCurlyInString: a document must not be able to name a variable
  oidc: { type: 'openIdConnect', openIdConnectUrl: 'http://127.0.0.1:1/${UNSET}\n#/.well-known/x' },
  mtls: { type: 'mutualTLS' },
}
const names = [...Object.keys(schemes), 'undefined']
const guarded = (name) => [{ [name]: [] }]

const document = documentWith(
  {
    '/odd': { get: { operationId: 'a"b\\\n}`\u2028é', security: [] } },
    '/things': { get: { security: guarded('key') }, post: { security: guarded('key') } },
    ...Object.fromEntries(names.map((name, index) => [`/s${index}`, { get: { security: guarded(name) } }])),
  },
  { components: { securitySchemes: schemes } },
)

const loopback = ['--listen', '127.0.0.1:0', '--admin', '127.0.0.1:0']
const init = (cwd, upstream = 'http://127.0.0.1:1', ...flags) =>
  opagate(['init', '--openapi', 'api.json', '--upstream', upstream, ...flags], { cwd })

async function serve(t, cwd) {
  const running = start(t, process.execPath, [bin, 'serve'], { cwd })
  const { url } = await announced(running)
  return { stop: running.stop, status: async (path, options) => (await send(url, path, options)).status }
}

async function passes(t, cwd) {
  const [checked, tested] = [
    await opagate(['check', '--json'], { cwd }),
    await opagate(['test', '--json'], { cwd }),
  ]
  t.same(JSON.parse(checked.stdout).findings, [])
  t.same(JSON.parse(checked.stdout).untested, [])
  t.match(JSON.parse(tested.stdout), { ok: true, passed: 6, coverage: { percent: 100 } })
}

t.test('what it writes passes, starts, refuses all, and opens as it is filled in', async (t) => {
  const upstream = await startUpstream(t)
  const cwd = tempFolder({ 'api.json': document })
  const { code, stdout } = await init(cwd, upstream.url, ...loopback)
  t.equal(code, 0)
  for (const name of names) t.match(stdout, `auth.${name}: `)
  await passes(t, cwd)
  t.ok((await runOpa(['check', '--strict', 'policies'], { cwd })).ok)
  t.ok((await runOpa(['fmt', '--fail', '--list', 'policies'], { cwd })).ok)

  const locked = await serve(t, cwd)
  t.equal(await locked.status('/odd'), 403)
  for (const authorization of ['Bearer a.b.c', 'Basic YTpi', 'Digest a']) {
    const headers = { authorization, 'x-key': 'secret', 'x-other': 'secret' }
    for (const index of names.keys()) t.equal(await locked.status(`/s${index}`, { headers }), 401)
  }
  t.same(upstream.seen, [])
  await locked.stop()

  const data = JSON.parse(readFileSync(join(cwd, 'policies/data.json'), 'utf8'))
  data.members.rita = ['reader']
  data.roles.anyone.operations.push(document.paths['/odd'].get.operationId)
  writeFiles(cwd, {
    'policies/data.json': data,
    'api-keys.yaml': { keys: [{ sha256: hash('sha256', 'secret'), user: 'rita' }] },
  })
  const { status } = await serve(t, cwd)
  const headers = { 'x-key': 'secret', 'x-other': 'secret' }
  t.equal(await status('/odd'), 200)
  t.equal(await status('/things', { headers }), 200)
  t.equal(await status('/things', { headers, method: 'POST' }), 403)
  t.equal(await status('/s1', { headers }), 401, 'a key for one scheme is no key for another')
  await passes(t, cwd)
})

t.test('a document with no security is not thrown open', async (t) => {
  const cwd = tempFolder({ 'api.json': documentWith({ '/things': { delete: {} } }) })
  const { stdout } = await init(cwd, undefined, '--dir', 'gate', '--json', '--base-path', '/v2', ...loopback)
  t.match(JSON.parse(stdout), {
    operations: 1,
    files: ['gate/opagate.yaml'],
    todo: [/asks for no credential/],
  })
  const { status } = await serve(t, join(cwd, 'gate'))
  t.equal(await status('/v2/things', { method: 'DELETE' }), 403)
  await passes(t, join(cwd, 'gate'))
})

t.test('it never overwrites, and then writes nothing at all', async (t) => {
  for (const name of ['opagate.yaml', 'jwks.json', 'policies/own.rego', 'policies']) {
    const cwd = tempFolder({ 'api.json': document, [name]: '# mine' })
    const before = readdirSync(cwd, { recursive: true })
    t.match(await init(cwd), { code: 2, stderr: /never overwrites/ }, name)
    t.same(readdirSync(cwd, { recursive: true }), before)
    t.equal(readFileSync(join(cwd, name), 'utf8'), '# mine')
  }
  const cwd = tempFolder({ 'api.json': document })
  symlinkSync('elsewhere', join(cwd, 'jwks.json'))
  t.equal((await init(cwd)).code, 2)
  t.same(readdirSync(cwd), ['api.json', 'jwks.json'])
})

t.test('bad input writes nothing', async (t) => {
  const cwd = tempFolder({ 'api.json': documentWith({}) })
  t.match(await init(cwd), { code: 2, stderr: /no operations/ })
  t.match(await init(cwd, undefined, '--policy', 'mine'), { code: 2, stderr: /Leave out --policy/ })
  t.match(await opagate(['init', '--openapi', 'api.json'], { cwd }), { code: 2, stderr: /--upstream/ })
  t.same(readdirSync(cwd), ['api.json'])
})
