import { existsSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { packArchive } from '#dist/bundle/archive.js'
import { compileRego } from '#dist/bundle/compile.js'
import { loadPolicy } from '#dist/bundle/load.js'
import { readModule } from '#dist/bundle/rego.js'
import { withScratch } from '#dist/bundle/scratch.js'
import { loadSources } from '#dist/bundle/sources.js'
import { checkConfig } from '#dist/config/check.js'
import { dataOf, gate, opaBuild, saved, startBundleServer, tarball, wasmTarget } from '../support/bundles.js'
import { tempFolder } from '../support/files.js'

const load = (policy, rest) => loadPolicy(checkConfig({ policy, ...rest }))
const sourcesOf = (policy) => loadSources(checkConfig({ policy }))
const names = ({ wasm }, text) => Buffer.from(wasm).includes(text)

const files = { 'authz.rego': gate, 'data.json': { open: true }, '.manifest': { revision: 'r1' } }
const logRules = 'package system.log\n\nmask contains "/input/body"\n\ndrop if input.quiet\n'

t.test('every form of policy loads', async (t) => {
  const wasm = await opaBuild(files, wasmTarget)
  const server = await startBundleServer(t)
  server.publish('a?signature=secret', wasm)
  const forms = {
    folder: tempFolder({ ...files, 'authz_test.rego': 'not Rego', 'other.json': '{', '._authz.rego': '\0' }),
    'Wasm bundle': saved(wasm),
    'plain bundle': saved(await opaBuild(files)),
    URL: `${server.url}/bundles/a?signature=secret`,
  }
  for (const [form, location] of Object.entries(forms)) {
    const policy = await load(location)
    t.ok(WebAssembly.validate(policy.wasm), form)
    t.same([dataOf(policy), policy.bundles], [{ open: true }, { policy: { revision: 'r1' } }])
    t.equal(policy.origin, location.split('?')[0])
  }
  const single = await load(join(forms.folder, 'authz.rego'))
  t.same(dataOf(single), {})
  t.match(single.bundles.policy.revision, /^sha256:[0-9a-f]{12}$/)
})

t.test('Rego from before OPA 1.0 loads when its manifest says so', async (t) => {
  const old = { 'old/authz.rego': 'package httpapi.authz\n\nallow { true }\n' }
  await t.rejects(load(tempFolder(old)), { place: /authz\.rego:3$/, remedy: /--v0-v1/ })
  await t.resolves(load(saved(await opaBuild(old, ['--v0-compatible']))))
  await t.resolves(load(tempFolder({ ...old, '.manifest': { file_rego_versions: { '/old/*': 0 } } })))
})

t.test('mask and drop are compiled when the sources have them', async (t) => {
  const both = await load(tempFolder({ ...files, 'log.rego': logRules }))
  t.ok(names(both, 'system/log/mask') && names(both, 'system/log/drop'))
  const one = await load(
    tempFolder({ ...files, 'log.rego': 'package system\n\n# no drop\nlog.mask contains "/input"' }),
  )
  t.same([names(one, 'system/log/mask'), names(one, 'system/log/drop')], [true, false])
})

t.test('a Wasm bundle that left its mask out is refused', async (t) => {
  const build = async (...args) =>
    saved(await opaBuild({ ...files, 'log.rego': logRules }, [...wasmTarget, ...args]))
  await t.rejects(load(await build('-e', 'system/log/drop')), { remedy: /add -e system\/log\/mask to/ })
  await t.resolves(load(await build('-e', 'system/log/drop', '-e', 'system/log/mask')))
})

t.test('a fault names its place', async (t) => {
  const folder = tempFolder({ ...files, 'more/é b.rego': 'package more\n\nx if nope(1)\n' })
  const place = join(folder, 'more/é b.rego:3')
  await t.rejects(load(folder), { name: 'LoadError', place, problem: /undefined function nope/ })
  const remedy = /one of: httpapi\/authz[,.]/
  await t.rejects(load(tempFolder(files), { entrypoint: 'authz' }), { remedy })
  await t.rejects(load(tempFolder(files), { entrypoint: 'httpapi/authz/allow/x' }), { remedy })
  await t.rejects(load(saved(await opaBuild(files, wasmTarget)), { entrypoint: 'authz' }), { remedy })
  await t.rejects(load(join(folder, 'absent')), { problem: 'no such file or folder' })
  await t.rejects(load(tempFolder({ 'a_test.rego': gate })), { problem: 'there is no policy here' })
  await t.rejects(load(undefined), { problem: 'no policy is given' })
})

t.test('files load however an editor saved them, or the fault is named', async (t) => {
  const policy = await load(
    tempFolder({
      'authz.rego': Buffer.from(`\ufeff# a comment\n${gate}`.replaceAll('\n', '\r'), 'utf16le'),
      'data.json': '\ufeff{"a":"é"}',
      'data.yaml': 'b: 1\rc: 2\r',
    }),
  )
  t.same(dataOf(policy), { a: 'é', b: 1, c: 2 })
  await t.rejects(load(tempFolder({ ...files, 'DENY.REGO': gate })), { remedy: 'Rename it deny.rego.' })
  await t.rejects(load(tempFolder({ 'a.rego': 'package httpapi.authz' })), { remedy: /no rule yet/ })
})

t.test('links are followed, a loop ends, and a broken link is a fault', async (t) => {
  const folder = tempFolder({ 'authz.rego': gate })
  symlinkSync(tempFolder({ 'data.json': '1' }), join(folder, 'linked'))
  symlinkSync(folder, join(folder, 'loop'))
  t.same(dataOf(await load(folder)), { linked: 1 })
  symlinkSync('gone', join(folder, 'deny.rego'))
  await t.rejects(load(folder), { place: /deny\.rego$/ })
})

t.test('a broken archive is refused', async (t) => {
  const whole = await tarball(files)
  for (const bytes of [whole.subarray(0, -9), Buffer.from('<html>'), gzipSync('x'.repeat(2000)), '']) {
    await t.rejects(load(saved(bytes)), { name: 'LoadError', problem: /this is not a bundle/ })
  }
  const entry = { name: 'authz.rego', bytes: Buffer.from(gate) }
  await t.rejects(load(saved(await packArchive([entry, entry]))), { problem: /twice/ })
  await t.rejects(load(saved(await tarball({ 'patch.json': { data: [] } }))), { problem: /delta/ })
})

t.test('no name in an archive becomes a path', async (t) => {
  const target = join(tempFolder(), 'escaped.rego')
  await t.resolves(load(saved(await tarball({ [`../../../..${target}`]: gate }))))
  t.notOk(existsSync(target))
})

t.test('the outline of a module', async (t) => {
  const text = [
    '# package wrong',
    'package a["b-c"].d',
    'import data.x',
    'default allow := false',
    'limits.max := {\nnested: "}",\n}',
    'text := `\nraw`',
    'sum := 1 +\ntwo',
    'f(x) := x',
    'deny contains "#" if {\ninner\n}',
    'kind := 1 if input.a\nelse := 2',
  ].join('\n')
  const { rules } = readModule({ name: 'a.rego', place: 'a.rego', bytes: Buffer.from(text) })
  t.same(
    rules,
    ['allow', 'limits/max', 'text', 'sum', 'deny', 'kind'].map((rule) => `a/b-c/d/${rule}`),
  )
})

t.test('sources and tests can be run by OPA and compiled', async (t) => {
  const test = 'package t\n\ntest_open if data.httpapi.authz.allow\n'
  const folder = tempFolder({ ...files, 'x/a_test.rego': test })
  const sources = await sourcesOf(folder)
  t.ok(sources.complete)
  const all = { ...sources, modules: [...sources.modules, ...sources.tests] }
  await withScratch(all, async ({ opa, placeOf }) => {
    const [result] = JSON.parse((await opa(['test', '--format=json'])).stdout)
    t.same([result.name, result.fail], ['test_open', undefined])
    t.equal(placeOf(result.location.file), join(folder, 'x/a_test.rego'))
  })
  t.same((await compileRego(all, { decision: 't/test_open', optional: [] })).entrypoints, ['t/test_open'])
  const cut = await opaBuild(files, ['-t', 'wasm', '-e', 'httpapi/authz/allow'])
  t.notOk((await sourcesOf(saved(cut))).complete)
})
