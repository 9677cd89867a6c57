import { join } from 'node:path'
import fc from 'fast-check'
import { loadPolicy } from '#dist/bundle/load.js'
import { runOpa } from '#dist/bundle/opa.js'
import { checkConfig } from '#dist/config/check.js'
import { JsonNumber, stringifyJson } from '#dist/json/value.js'
import { createWasmEngine } from '#dist/policy/wasm/engine.js'
import { tempFolder } from './files.js'

// A case is `[call, ...arguments]`. The call is a built-in's name, or a Rego expression over `a[0]`, `a[1]`…
// Arguments reach it through `input`, so the compiler can neither check their types nor fold the call.

class Rego {
  constructor(text) {
    this.text = text
  }
}

/** An argument that JSON cannot carry, such as a set. */
export const rego = (text) => new Rego(text)

/** A number with exactly these digits. */
export const exact = (digits) => new JsonNumber(String(digits))

const isName = (call) => /^[\w.]+$/.test(call)
const argumentText = (value) => (value instanceof Rego ? value.text : stringifyJson(value))
const caseText = ([call, ...args]) => `${call} with ${args.map(argumentText).join(', ')}`

function policyFor(cases) {
  const calls = new Map()
  const rules = []
  const inputs = cases.map(([call, ...args], id) => {
    if (!calls.has(call)) {
      const expression = isName(call) ? `${call}(${args.map((_, at) => `a[${at}]`).join(', ')})` : call
      rules.push(
        `run(c) := v if { c.call == ${calls.size}; a := args(c); count(a) >= 0; v := ${expression} }`,
      )
      calls.set(call, calls.size)
    }
    if (!args.some((arg) => arg instanceof Rego)) return { id, call: calls.get(call), args }
    rules.push(`args(c) := [${args.map(argumentText).join(', ')}] if c.id == ${id}`)
    return { id, call: calls.get(call) }
  })
  // An answer is compared as Rego text, which shows sets, digits and bytes that JSON would hide.
  const source = `package oracle
args(c) := c.args
answer(c) := [sprintf("%v", [[v]]) | v := run(c)]
one := answer(input)
each := [answer(c) | some c in input]
${rules.join('\n')}`
  return { source, inputs }
}

const shown = ([answer]) => answer?.slice(1, -1) ?? 'undefined'

async function askOpa(folder, inputs) {
  const args = [
    'eval',
    '--format=raw',
    '--stdin-input',
    '--data',
    join(folder, 'oracle.rego'),
    'data.oracle.each',
  ]
  const { ok, stdout, stderr } = await runOpa(args, { stdin: stringifyJson(inputs) })
  if (!ok) throw new Error(`opa eval failed: ${stdout}${stderr.slice(0, 500)}`)
  return JSON.parse(stdout).map(shown)
}

async function askWasm(folder, inputs) {
  const config = checkConfig(
    { policy: folder, entrypoint: 'oracle/one', limits: { evaluation: '20s' } },
    folder,
    () => 'config',
  )
  const engine = await createWasmEngine(await loadPolicy(config), config)
  return inputs.map((input) => {
    try {
      return shown(engine.evaluate(stringifyJson(input)).result)
    } catch (thrown) {
      return `${thrown.code}: ${thrown.reason}`
    }
  })
}

function prepare(cases) {
  const { source, inputs } = policyFor(cases)
  return [tempFolder({ 'oracle.rego': source }), inputs]
}

/** Each case's value as Rego text, `undefined`, or `policy_error: …`. */
export const wasmAnswers = (cases) => askWasm(...prepare(cases))

export const opaAnswers = (cases) => askOpa(...prepare(cases))

/** The same from both engines, with one compile and one `opa eval` for all the cases. */
async function bothAnswers(cases) {
  const prepared = prepare(cases)
  const [opa, wasm] = await Promise.all([askOpa(...prepared), askWasm(...prepared)])
  return cases.map((item, at) => ({ case: caseText(item), opa: opa[at], wasm: wasm[at] }))
}

/** One assertion for each call: no answer differs from OPA's, and the cases do not merely all fail. */
export async function agreeWithOpa(t, cases) {
  const answers = await bothAnswers(cases)
  for (const call of new Set(cases.map(([name]) => name))) {
    const own = answers.filter((_, at) => cases[at][0] === call)
    const differing = own.filter(({ opa, wasm }) => opa !== wasm)
    const defined = own.filter(({ opa }) => opa !== 'undefined').length
    for (const item of differing.slice(0, 8))
      t.comment(`${item.case}\n  opa:  ${item.opa}\n  wasm: ${item.wasm}`)
    t.ok(
      differing.length === 0 && defined > 0,
      `${call}: ${own.length} cases, ${defined} defined, ${differing.length} differ`,
    )
  }
}

const seed = Number(process.env.ORACLE_SEED ?? 1)
const scale = Number(process.env.ORACLE_SCALE ?? 1)

/** Seeded cases for a call, from one arbitrary for each argument. */
export function generated(call, arbitraries, count = 150) {
  return fc.sample(fc.tuple(...arbitraries), { seed, numRuns: count * scale }).map((args) => [call, ...args])
}

/** A case for each item: a list of arguments, or a lone argument that is not an array. */
export const listed = (call, items) => items.map((args) => [call, ...(Array.isArray(args) ? args : [args])])

const everyType = [null, true, 7, 1.5, 'text', [], [1], ['a'], {}, { a: 1 }]

/** The ordinary case, then the same with each argument in turn replaced by a value of every type. */
export function mistyped(call, ...args) {
  const swaps = args.flatMap((_, at) => everyType.map((value) => args.with(at, value)))
  return [args, ...swaps].map((swapped) => [call, ...swapped])
}

/** Strings joined from up to `most` of these pieces, which meet a parser's branches far more often than noise. */
export function pieces(list, most = 6) {
  return fc.array(fc.constantFrom(...list), { maxLength: most, size: 'max' }).map((parts) => parts.join(''))
}

/** One string from each list or arbitrary, joined. */
export function joined(...parts) {
  return fc
    .tuple(...parts.map((part) => (Array.isArray(part) ? fc.constantFrom(...part) : part)))
    .map((all) => all.join(''))
}

export const anyText = pieces([...'aabA01 /.,%+"\\<&\n\t\0\x7féßİ世😀\u2028\ufffd'], 8)

export const anyNumber = fc.oneof(
  fc.integer({ min: -20, max: 20 }),
  fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }).map(exact),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.integer({ min: -99_999, max: 99_999 }).map((whole) => whole / 1000),
  fc.constantFrom(
    ...'1.0 2.50 1e3 1E-2 0.5 2.5 9007199254740993 9223372036854775807 -9223372036854775808'
      .split(' ')
      .map(exact),
  ),
)

/** JSON values with these leaves and keys. */
export function nested(leaf, key = fc.constantFrom('a', 'b', 'é', '0'), depth = 3) {
  if (depth === 0) return leaf
  const inner = nested(leaf, key, depth - 1)
  return fc.oneof(
    leaf,
    fc.array(inner, { maxLength: 3 }),
    fc.dictionary(key, inner, { maxKeys: 3, noNullPrototype: true }),
  )
}

export const anyValue = nested(fc.oneof(anyText, anyNumber, fc.constantFrom(null, true, false)))
