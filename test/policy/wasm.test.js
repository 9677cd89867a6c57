import t from 'tap'
import { createWasmEngine } from '#dist/policy/wasm/engine.js'
import { compilePolicy, configWith, failureOf } from '../support/engines.js'

const doubling = Array.from({ length: 40 }, (_, n) => `_f${n + 1}(x) := y if { _f${n}(x); y := _f${n}(x) }`)

const rego = `package httpapi.authz

role := data.users[input.user].role

now := [time.now_ns(), count(numbers.range(1, input.dawdle)), time.now_ns()]

range := count(numbers.range(1, input.range))

pairs := count([1 | input.pairs; some a, _ in data.users; some b, _ in data.users; some c, _ in data.users; a == b; b < c; c < a])

searches := count([1 | some needle in input.needles; contains(input.haystack, needle)])

formats := count([1 | some a in input.formats; some b in input.formats; sprintf("%v%v", [a, b]) == ""])

_f0(x) := x

${doubling.join('\n\n')}

fan_out := _f40(input.fan_out)

matched := regex.match(input.pattern, input.text)

globbed := glob.match(input.pattern, [], input.text)

united := object.union(data.users.u0, input.union)

_first := data.users.u0

overridden := x if {
	input.override
	x := _first with data.users.u0.role as input.override
}

merged := object.union_n([data.users.u0, input.union, data.users.u1])

size := count(input.big)

nested := input.nested
`

const users = Object.fromEntries(
  Array.from({ length: 20_000 }, (_, n) => [`u${n}`, { role: `r${n}`, tags: { a: [n] } }]),
)
const policy = await compilePolicy({ 'authz.rego': rego, 'data.json': { users } })
const open = (limits, changes) =>
  createWasmEngine({ ...policy, ...changes }, configWith({ limits: { evaluation: '30s', ...limits } }))
const ask = (engine, input, options) => engine.evaluate(JSON.stringify(input), options).result
const upTo = (count) => Array.from({ length: count }, (_, n) => n)

function stillServes(t, engine) {
  const roles = [0, 9999, 19_999].map((n) => ask(engine, { user: `u${n}` }).role)
  t.strictSame(roles, ['r0', 'r9999', 'r19999'], 'the next requests are served')
}

t.test('the clock stands still for an evaluation, and can be supplied', async (t) => {
  const engine = await open()
  const before = Date.now()
  const [first, , last] = ask(engine, { dawdle: 20_000 }).now
  t.equal(Number(first), Number(last))
  t.ok(Number(first) / 1e6 >= before - 1 && Number(first) / 1e6 <= Date.now() + 1)
  t.match(
    engine.evaluate('{"dawdle":1}', { nowNs: 1_234_567_890_123_456_789n }).resultText,
    '[1234567890123456789,1,',
  )
  t.ok(Number(ask(engine, { dawdle: 1 }).now[0]) >= Number(first), 'a supplied clock is not kept')
})

t.test('every kind of runaway ends at the limit', async (t) => {
  const [engine, reason] = [await open({ evaluation: '250ms' }), /limits\.evaluation/]
  const runaways = {
    'a built-in with a small input': { range: 1e12 },
    'loops over data': { pairs: true },
    'few turns, each of them long': { needles: Array(20_000).fill('ab'), haystack: 'a'.repeat(2e6) },
    'a host built-in in a loop': { formats: upTo(5000) },
    'calls without a loop': { fan_out: 1 },
  }
  for (const [kind, input] of Object.entries(runaways)) {
    t.match(await failureOf(engine, input), { code: 'policy_error', reason }, kind)
    stillServes(t, engine)
  }
})

t.test('memory is capped', async (t) => {
  const engine = await open({ memory: '16MiB' })
  for (const input of [{ range: 1e9 }, { big: 'x'.repeat(2e7) }, { big: Array(1e6).fill({}) }]) {
    t.match(await failureOf(engine, input), { code: 'policy_error', reason: /limits\.memory \(16MiB\)/ })
    stillServes(t, engine)
  }
  await t.rejects(open({ memory: '1MiB' }), { name: 'LoadError', message: /limits\.memory/ })
})

t.test('a memory that an input inflated is given up, and no other', async (t) => {
  const engine = await open()
  const Original = WebAssembly.Memory
  let created = 0
  WebAssembly.Memory = class extends Original {
    counted = ++created
  }
  t.teardown(() => Object.assign(WebAssembly, { Memory: Original }))
  t.equal(ask(engine, { big: upTo(10_000) }).size, 10_000)
  t.ok(await failureOf(engine, '?'))
  t.equal(created, 0)
  t.equal(ask(engine, { big: 'é'.repeat(6e6) }).size, 6e6)
  t.equal(created, 1)
  stillServes(t, engine)
})

t.test('a trap is an error, and leaves nothing behind', async (t) => {
  const engine = await open()
  const nested = `{"nested":${'['.repeat(50_000)}${']'.repeat(50_000)}}`
  for (const _ of upTo(3))
    t.match(await failureOf(engine, nested), { code: 'policy_error', reason: /crashed/ })
  stillServes(t, engine)
  t.match(await failureOf(engine, '{"user":'), { code: 'policy_error', reason: /not JSON/ })
})

t.test('no decision depends on an earlier request', async (t) => {
  const inputs = [
    { pattern: '^(a|b)+\\d$', text: 'ab1' },
    { pattern: '(', text: 'x' },
    { pattern: 'a*{b,c}', text: 'aXc' },
    { pattern: '(?P<x>\\pL+)', text: 'é' },
    { union: { role: 'root', tags: { a: 1, b: 2 } } },
    { override: 'root' },
    { big: upTo(3000), range: 500 },
    { user: 'u0', union: {} },
    { user: 'u1' },
  ].map((input) => JSON.stringify(input))
  const fresh = []
  for (const input of inputs) fresh.push((await open()).evaluate(input).resultText)
  const engine = await open()
  const differing = []
  for (const earlier of [...inputs, '?']) {
    for (const [index, input] of inputs.entries()) {
      await failureOf(engine, earlier)
      if (engine.evaluate(input).resultText !== fresh[index]) differing.push([earlier, input])
    }
  }
  t.strictSame(differing, [])
  t.throws(
    () => Object.assign(ask(engine, { user: 'u1' }), { role: 'root' }),
    'a shared result cannot be changed',
  )
})

t.test('a closed engine answers those who still hold it', async (t) => {
  const engine = await open()
  await engine.close()
  stillServes(t, engine)
})

t.test('data is read as the server reads it, from any view of bytes', async (t) => {
  const data = Buffer.from('..{"users":{"u":{"role":"\\ud800é"}}}').subarray(2)
  t.equal(ask(await open({}, { data }), { user: 'u' }).role, '\ufffdé')
})

t.test('what cannot run is refused at load', async (t) => {
  await t.rejects(createWasmEngine(policy, configWith({ entrypoint: 'http/authz' })), {
    name: 'LoadError',
    message: /no entrypoint http\/authz\n.*httpapi\/authz/,
  })
  const sends = await compilePolicy({
    'p.rego': 'package httpapi.authz\n\nallow if http.send(input.request).body\n',
  })
  await t.rejects(createWasmEngine(sends, configWith()), {
    name: 'LoadError',
    message: /http\.send.*\n.*--opa-url/,
  })
  const empty = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0)
  for (const wasm of [policy.wasm.subarray(0, 5000), empty]) {
    await t.rejects(open({}, { wasm }), { name: 'LoadError', message: /module cannot be used/ })
  }
})
