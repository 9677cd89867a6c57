import { existsSync, readFileSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { loadSources } from '#dist/bundle/sources.js'
import { checkConfig } from '#dist/config/check.js'
import { filesOf, gate } from '../support/bundles.js'
import { tempFolder } from '../support/files.js'
import { send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { opagate } from '../support/process.js'

const files = {
  'authz.rego': `# Kept as written.\n${gate}`,
  'authz_test.rego': 'package t\n\ntest_x := true\n',
  'log/log.rego': 'package system.log\n\nmask contains "/input/secret"\n\ndrop if input.input.quiet\n',
  'data.json': '{"open":true,"n":9007199254740993}',
  '.manifest': { revision: 'from-manifest', metadata: { team: 'a' } },
}
const secret = join(tempFolder({ secret: 'hush' }), 'secret')
const signing = ['--signing-key', secret, '--signing-alg', 'HS256', '--key-id', 'k1', '--scope', 'prod']

async function build(policy, ...args) {
  const output = join(tempFolder(), 'out/bundle.tar.gz')
  const result = await opagate(['build', '--policy', policy, '--output', output, ...args])
  return { ...result, output, bytes: existsSync(output) ? readFileSync(output) : undefined }
}

const built = await build(tempFolder(files), '--revision', 'r1', ...signing)

t.test('the bundle has its revision, entrypoints and sources', async (t) => {
  t.match(built, { code: 0, stdout: /revision r1.*signed with HS256 as key k1/ })
  const held = await filesOf(built.bytes)
  t.same(Object.keys(held), [
    'data.json',
    'authz.rego',
    'log/log.rego',
    'policy.wasm',
    '.manifest',
    '.signatures.json',
  ])
  const { revision, metadata, wasm } = JSON.parse(held['.manifest'])
  t.same([revision, metadata], ['r1', { team: 'a' }])
  t.same(
    wasm.map((it) => it.entrypoint),
    ['httpapi/authz', 'system/log/mask', 'system/log/drop'],
  )
  const keys = { k1: { key: 'hush', algorithm: 'HS256', scope: 'prod' } }
  const sources = await loadSources(checkConfig({ policy: built.output, keys }))
  t.same([sources.complete, sources.modules[0].text], [true, files['authz.rego']])
})

t.test('the bytes depend on neither the path, the times nor the order of files', async (t) => {
  const elsewhere = tempFolder(Object.fromEntries(Object.entries(files).reverse()))
  utimesSync(join(elsewhere, 'authz.rego'), 1, 1)
  t.ok((await build(elsewhere, '--revision', 'r1', ...signing)).bytes.equals(built.bytes))
})

t.test('`opa run` verifies it, decides with it and masks with it', async (t) => {
  const verify = [
    '--verification-key',
    secret,
    '--signing-alg',
    'HS256',
    '--verification-key-id',
    'k1',
    '--scope',
    'prod',
  ]
  const opa = await startOpa(t, ['--bundle', built.output, '--set=decision_logs.console=true', ...verify])
  const reply = await send(opa.url, '/v1/data/httpapi/authz', {
    method: 'POST',
    json: { input: { secret: 'x' } },
  })
  t.same(reply.json.result, { allow: true })
  t.match((await opa.stop()).stderr, '"erased":["/input/secret"]')
})

t.test('data alone makes a data bundle', async (t) => {
  const { bytes, stdout } = await build(
    tempFolder({ 'users/data.yaml': '- ann', '.manifest': { revision: 'u1', roots: ['users'] } }),
  )
  t.match(stdout, /revision u1; data only/)
  t.equal(String((await filesOf(bytes))['data.json']), '{"users":["ann"]}')
})

t.test('a fault exits 2 and writes nothing', async (t) => {
  const cases = [
    [{ 'a.rego': 'package httpapi.authz\nallow if' }, [], /a\.rego:2/],
    [{}, [], /no policy or data/],
    [files, ['--scope', 'prod'], /Pass --signing-key/],
    [files, ['--signing-key', secret], /not a private key/],
    [files, ['--signing-key', secret, '--signing-alg', 'none'], /unknown algorithm/],
  ]
  for (const [given, args, stderr] of cases) {
    t.match(await build(tempFolder(given), ...args), { code: 2, stderr, bytes: undefined })
  }
})
