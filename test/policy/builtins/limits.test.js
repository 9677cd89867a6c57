import t from 'tap'
import { loadBuiltins } from '#dist/policy/builtins/index.js'
import { exact, wasmAnswers } from '../../support/oracle.js'

const mebi = 2 ** 20
const doubling = Array(40).fill({ op: 'copy', from: '', path: '/-' })
const laughs = Array.from({ length: 30 }, (_, at) => `- &a${at + 1} [*a${at}, *a${at}]`).join('\n')

t.test('passing a limit is an error, never an undefined expression', async (t) => {
  const cases = [
    ['numbers.range_step', 0, 1e12, 1],
    ['numbers.range_step', 0, exact('1e999999999'), 1],
    ['net.cidr_expand', '2001:db8::/32'],
    ['sprintf', '%999999[1]d'.repeat(40), [1]],
    ['units.parse', '1e999999'],
    ['time.date', exact('1e999999999')],
    ['time.add_date', 0, 0, 0, 2 ** 50],
    ['time.parse_ns', '1'.repeat(5000), ''],
    ['bits.lsh', exact('1.0'), 1e9],
    ['a[0] + a[1]', exact('1e999999999'), 0.5],
    ['regex.split', 'a'.repeat(5000), ''],
    ['regex.find_n', '[ab]{1000}c', 'a'.repeat(100_000), -1],
    ['regex.replace', 'a'.repeat(10_000), '.+', '$0'.repeat(10_000)],
    ['replace', 'a'.repeat(10_000), '', 'b'.repeat(10_000)],
    ['json.patch', ['x'.repeat(10_000)], doubling],
    ['json.marshal_with_options', Array(10_000).fill(0), { indent: ' '.repeat(10_000) }],
    ['urlquery.encode_object', { ['k'.repeat(10_000)]: Array(10_000).fill('') }],
    ['yaml.is_valid', `- &a0 ${'x'.repeat(10_000)}\n${laughs}`],
    ['yaml.is_valid', 'a'.repeat(mebi + 1)],
    ['yaml.marshal', 'a'.repeat(mebi + 1)],
  ]
  for (const [at, answer] of (await wasmAnswers(cases)).entries()) {
    t.match(answer.slice(0, 200), /^policy_error: .*passed its limit/, cases[at][0])
  }
})

t.test('so is nesting too deep to read', async (t) => {
  const deep = '['.repeat(9000) + ']'.repeat(9000)
  for (const answer of await wasmAnswers([
    ['json.is_valid', deep],
    ['yaml.is_valid', deep],
  ])) {
    t.match(answer, /^policy_error: .*nested too deeply/)
  }
})

t.test('loops that can outgrow their arguments watch the clock', async (t) => {
  const names = Array.from({ length: 200 }, (_, at) => `n${at}`)
  const networks = Array(200).fill('10.0.0.0/8')
  const cases = {
    'strings.any_prefix_match': [names, ['x']],
    'strings.replace_n': [{ x: 'y' }, 'a'.repeat(5000)],
    'graph.reachable_paths': [Object.fromEntries(names.map((name) => [name, names])), ['n0']],
    'net.cidr_contains_matches': [networks, '11.0.0.1'],
    'net.cidr_expand': ['10.0.0.0/16'],
    'regex.replace': ['a'.repeat(200), 'a*b|a', ''],
    'json.patch': [[], Array(200).fill({ op: 'add', path: '/0', value: 1 })],
    'yaml.is_valid': ['- a\n'.repeat(200)],
    sprintf: ['%['.repeat(2000), []],
    product: [Array(200).fill(1.5)],
  }
  for (const [name, builtin] of await loadBuiltins(Object.keys(cases))) {
    let looks = 0
    const checkTime = () => {
      if (++looks > 100) throw new Error('time is up')
    }
    t.throws(
      () =>
        builtin(
          { checkTime },
          cases[name].map((value) => JSON.stringify(value)),
        ),
      /time is up/,
      name,
    )
  }
})

t.test('searches that would be quadratic if done naively give their answer', async (t) => {
  const [text, needle] = ['a'.repeat(400_000), `${'a'.repeat(100_000)}b${'a'.repeat(100_000)}`]
  const lists = [Array(100_000).fill(0), [...Array(50_000).fill(0), 1]]
  const answers = await wasmAnswers([
    ['strings.count', text, needle],
    ['indexof_n', text, needle],
    ['object.subset', ...lists],
    ['regex.split', '(a+)+b', 'a'.repeat(60)],
  ])
  t.same(answers, ['0', '[]', 'false', `["${'a'.repeat(60)}"]`])
})
