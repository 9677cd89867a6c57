import { join } from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { stringifyJson } from '#dist/json/value.js'
import { createWasmEngine } from '#dist/policy/wasm/engine.js'
import { compilePolicy, configWith, failureOf, openServerEngine } from '../support/engines.js'
import { tempFolder } from '../support/files.js'
import { startOpa } from '../support/opa.js'

const files = {
  'authz.rego': `package httpapi.authz

default allow := false

allow if {
	input.method == "GET"
	input.path == ["users"]
	input.user == "admin"
}

echo := input.echo

as_set := {item | some item in input.set}

keyed := {key: true | some key in input.keys}

clash := 1 if input.clash

clash := 2 if input.clash

next := input.n + 1

stored := data.stored if input.stored

greeting := sprintf("%s/%v", [input.name, {2, 1}])

decoded := hex.decode(input.hex)

recoded := hex.encode(hex.decode(input.hex))

spin := count([1 | some a in input.spin; some b in input.spin; some c in input.spin; a + b < -c])  if input.spin
`,
  'log.rego': 'package system.log\n\nmask contains "/input/secret" if input.input.secret\n',
  'data.json': '{"stored": {"id": 9007199254740993, "name": "Zoë 🙂"}}',
}

const socket = join(tempFolder(), 'opa.sock')
const [policy, opa] = await Promise.all([
  compilePolicy(files),
  startOpa(t, ['--addr', `unix://${socket}`, '--log-level', 'error', '-b', tempFolder(files)]),
])

const engines = {
  wasm: (_, limits) => createWasmEngine(policy, configWith({ limits })),
  'server over TCP': (t, limits) => openServerEngine(t, { opa_url: opa.url, limits }),
  'server over a unix socket': (t, limits) => openServerEngine(t, { opa_url: `unix://${socket}`, limits }),
}

const patient = { evaluation: '30s' }

/** An input, a rule, and the rule's value as text. */
const answers = [
  ['{"method":"GET","path":["users"],"user":"admin"}', 'allow', 'true'],
  ['{"method":"GET","path":["users"],"user":"eve"}', 'allow', 'false'],
  ['{"method":"GET","path":["users","1"],"user":"admin"}', 'allow', 'false'],
  ['{"method":"POST","path":["users"],"user":"admin"}', 'allow', 'false'],
  ['null', 'allow', 'false'],
  ['{"echo":[9007199254740993,2.0,1e400,-0,0.10]}', 'echo', '[9007199254740993,2.0,1e400,-0,0.10]'],
  ['{"n":9007199254740992}', 'next', '9007199254740993'],
  ['{"stored":true}', 'stored', '{"id":9007199254740993,"name":"Zoë 🙂"}'],
  ['{"echo":"é🙂\\u00e9\\ud83d\\ude42<&>\\u0000\\b\\u007f"}', 'echo', '"é🙂é🙂<&>\\u0000\\b\x7f"'],
  ['{"echo":["\\ud800\\u0041","\\udc00","\\\\ud800"]}', 'echo', '["\ufffdA","\ufffd","\\\\ud800"]'],
  ['{"echo":{"b":1,"__proto__":{"a":1},"a":2}}', 'echo', '{"__proto__":{"a":1},"a":2,"b":1}'],
  [
    '{"set":["b",10,{"a":1},[1],"a",9,true,null,"b",false]}',
    'as_set',
    '[null,false,true,9,10,"a","b",[1],{"a":1}]',
  ],
  ['{"set":["🙂","\uff5e","z"]}', 'as_set', '["z","\uff5e","🙂"]'],
  ['{"set":[]}', 'as_set', '[]'],
  ['{"keys":[true,1.5,"k",[1,"a"]]}', 'keyed', '{"1.5":true,"[1,\\"a\\"]":true,"k":true,"true":true}'],
  ['{"name":"Zoë"}', 'greeting', '"Zoë/{1, 2}"'],
  ['{"hex":"41ff220ac3"}', 'decoded', '"A\ufffd\\"\\n\ufffd"'],
  ['{"hex":"41ff220ac3"}', 'recoded', '"41ff220ac3"'],
  ['{"hex":"zz"}', 'decoded', undefined],
  ['{}', 'echo', undefined],
]

for (const [name, open] of Object.entries(engines)) {
  t.test(name, async (t) => {
    const engine = await open(t, patient)
    t.ok(engine.ready())

    for (const [input, rule, expected] of answers) {
      const { result, resultText } = await engine.evaluate(input)
      t.equal(stringifyJson(result[rule]), expected, `${rule} for ${input}`)
      t.equal(resultText, stringifyJson(result))
    }

    const masked = await engine.evaluate('{"input":{"secret":1}}', { entrypoint: 'system/log/mask' })
    t.strictSame(masked.result, ['/input/secret'], 'another entrypoint')
    await engine.confirm?.()
    t.strictSame([engine.has('system/log/mask'), engine.has('system/log/drop')], [true, false])

    const conflict = await failureOf(engine, { clash: true })
    t.match(conflict, { code: 'policy_error', status: 500, reason: /authz\.rego:\d+/ })
    t.notMatch(conflict.detail, /rego/, 'the client is not told where')
    t.equal((await engine.evaluate(answers[0][0])).result.allow, true, 'served after a conflict')

    const deep = `${'{"a":['.repeat(64)}${']}'.repeat(64)}`
    t.equal(stringifyJson((await engine.evaluate(`{"echo":${deep}}`)).result.echo), deep, 'the default depth')

    const hasty = await open(t, { evaluation: '100ms' })
    const spin = Array.from({ length: 2000 }, (_, n) => n)
    t.match(await failureOf(hasty, { spin }), {
      code: 'policy_error',
      reason: /limits\.evaluation \(100ms\)/,
    })
  })
}

t.test('an undefined decision has no result', async (t) => {
  const values = { entrypoint: 'httpapi/authz/echo' }
  const wasm = await createWasmEngine(await compilePolicy(files, values), configWith(values))
  for (const engine of [wasm, await openServerEngine(t, { ...values, opa_url: opa.url, limits: patient })]) {
    const texts = []
    for (const input of ['{}', '{"echo":null}', '{"echo":false}'])
      texts.push((await engine.evaluate(input)).resultText)
    t.strictSame(texts, [undefined, 'null', 'false'], engine.kind)
  }
})

t.test('generated values come back as the same text from both engines', async (t) => {
  const wasm = await engines.wasm(t, patient)
  const server = await engines['server over TCP'](t, patient)
  const value = fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' })
  const differing = []
  for (const [echo, set] of fc.sample(fc.tuple(value, fc.array(value)), { seed: 4, numRuns: 300 })) {
    const input = JSON.stringify({ echo, set })
    const ours = wasm.evaluate(input).resultText
    const theirs = (await server.evaluate(input)).resultText
    if (ours !== theirs) differing.push({ input, ours, theirs })
  }
  t.strictSame(differing, [])
})
