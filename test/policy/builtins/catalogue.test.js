import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { runOpa } from '#dist/bundle/opa.js'
import { loadBuiltins } from '#dist/policy/builtins/index.js'
import { repairs } from '#dist/policy/builtins/repairs.js'
import { createWasmEngine } from '#dist/policy/wasm/engine.js'
import { instrument } from '#dist/policy/wasm/instrument.js'
import { compilePolicy, configWith } from '../../support/engines.js'
import { root } from '../../support/files.js'

const page = readFileSync(join(root, 'docs/builtins.md'), 'utf8')
const serverOnlyList = page.split('## Server-only\n\n')[1].split('\n')[0].replaceAll('`', '').split(', ')
const isServerOnly = (name) =>
  serverOnlyList.some((listed) =>
    listed.endsWith('*') ? name.startsWith(listed.slice(0, -1)) : name === listed,
  )

const { builtins } = JSON.parse((await runOpa(['capabilities', '--current'])).stdout)
const notCallable = /^(?:internal\.|rego\.metadata\.|print$|eq$|assign$)/
const callable = builtins.filter(({ name, deprecated }) => !deprecated && !notCallable.test(name))

function policyCalling(some) {
  const calls = some.map(({ name, decl }) => `${name}(${(decl.args ?? []).map(() => 'input.x').join(', ')})`)
  calls.push('$"{input.x}"')
  return compilePolicy({
    'all.rego': `package httpapi.authz\n${calls.map((call) => `all contains ${call}`).join('\n')}`,
  })
}

t.test('of all that OPA has, only the documented server-only built-ins are refused', async (t) => {
  const refusal = await createWasmEngine(await policyCalling(callable), configWith()).catch((error) => error)
  const refused = /calls (.*), which/.exec(refusal.message)[1].split(', ')
  t.same(
    refused,
    callable
      .map(({ name }) => name)
      .filter(isServerOnly)
      .sort(),
  )
  t.match(refusal.message, '--opa-url')
})

t.test('a policy that calls all the others loads, with every repair in place', async (t) => {
  const policy = await policyCalling(callable.filter(({ name }) => !isServerOnly(name)))
  await t.resolves(createWasmEngine(policy, configWith()))
  t.same(Object.keys(instrument(policy.wasm).repairIds).sort(), repairs.map(({ builtin }) => builtin).sort())
})

t.test('only known names load', async (t) => {
  t.same([...(await loadBuiltins(['constructor', 'sprintf', '__proto__', 'http.send'])).keys()], ['sprintf'])
})

t.test("Rego v0's casts answer as OPA's do", async (t) => {
  const values = '[null, true, 1, "é", [2, 1, 2], {2, 1}, {"a": 1}]'
  const casts = builtins.filter(({ name }) => name.startsWith('cast_')).map(({ name }) => name)
  const results = casts.map((name) => `sprintf("%v", [[${name}(values[_]) | true]])`)
  const files = {
    'casts.rego': `package httpapi.authz\nvalues = ${values}\nall = [${results.join(', ')}]`,
    '.manifest': { rego_version: 0 },
  }
  const policy = await compilePolicy(files)
  const { stdout } = await runOpa([
    'eval',
    '--format=raw',
    '--bundle',
    policy.origin,
    'data.httpapi.authz.all',
  ])
  t.same((await createWasmEngine(policy, configWith())).evaluate('{}').result.all, JSON.parse(stdout))
})
