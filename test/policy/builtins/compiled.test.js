import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  anyNumber,
  anyText,
  anyValue,
  exact,
  generated,
  joined,
  mistyped,
  nested,
  pieces,
} from '../../support/oracle.js'

// The built-ins that OPA compiles into the module, in C, apart from the Go that its server runs.

const text = pieces([...'aabA é😀ßİ\t\0\xa0'], 6)
const part = pieces([...'abé😀 '], 2)
const index = fc.integer({ min: -2, max: 7 })
const whole = fc.oneof(
  fc.integer({ min: -300, max: 300 }),
  fc.constantFrom(exact('6.0'), exact('1e2')),
  fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }).map(exact),
)
const money = fc.oneof(
  fc.integer({ min: -50, max: 50 }),
  fc.integer({ min: -9999, max: 9999 }).map((cents) => cents / 100),
)
const operand = fc.oneof(money, anyNumber).filter((value) => Number(value) !== 0)
const tenths = fc.integer({ min: -9, max: 9 }).map((count) => count / 10)
const small = nested(fc.constantFrom(1, 2, 'a', null, false))
const list = (item) => fc.array(item, { maxLength: 4 })
const key = fc.constantFrom('a', 'b', 'é', '0')
const object = fc.dictionary(key, small, { maxKeys: 3 })
const paths = list(
  fc.array(key, { minLength: 1, maxLength: 3 }).chain((keys) => fc.constantFrom(keys, keys.join('/'))),
)
const base64 = pieces(['QQ', 'QUI', 'QUJD', '=', '==', '-_', '+/', '\n', ' ', 'é'], 3)
const json = fc.oneof(
  small.map((value) => JSON.stringify(value)),
  pieces(['[', ']', '{"a":', '}', '1', ',', ' ', '.', 'e', '"é"', '"\\ud800"', 'true'], 4),
)
const address = fc.constantFrom(
  '10.0.0.1',
  '10.1.0.0',
  '11.0.0.1',
  '::1',
  '::ffff:10.0.0.1',
  '2001:db8::1',
  '010.0.0.1',
  '10.0.1',
  'x',
)
const cidr = joined(address, ['/0', '/8', '/16', '/32', '/64', '/104', '/129'])
const pattern = pieces(
  [
    'a',
    'b',
    'é',
    '.',
    '*',
    '+',
    '?',
    '|',
    '^',
    '$',
    '\\b',
    '\\w',
    '\\pL',
    '(a)',
    '(?P<n>b)',
    '(?i)',
    '(?m)',
    '(',
  ],
  4,
).filter((source) => !/<n>.*<n>/.test(source))
const glob = pieces(
  [
    'a',
    'b',
    'é',
    '.',
    '/',
    '*',
    '**',
    '?',
    '[ab]',
    '[!a]',
    '[a-c]',
    '{a,b*}',
    '\\*',
    '[',
    ']',
    '-',
    ',',
    '}',
  ],
  4,
)
const set = (at) => `{x | some x in a[${at}]}`

const calls = [
  ...['abs', 'ceil', 'floor', 'round'].map((name) => [name, [-0.5], [operand]]),
  ...['+', '-', '*', '/'].flatMap((operator) => [
    [`a[0] ${operator} a[1]`, [6, 3], [operand, operand]],
    [
      `[a[0] ${operator} a[1] == a[2], a[0] ${operator} a[1] < a[2]]`,
      [0.1, 0.2, 0.3],
      [tenths, tenths, tenths],
    ],
  ]),
  ['a[0] % a[1]', [7, 3], [money, money]],
  ...['<', '<=', '==', '!='].map((operator) => [
    `a[0] ${operator} a[1]`,
    [1, 2],
    [fc.oneof(anyValue, anyNumber), fc.oneof(anyValue, anyNumber)],
  ]),
  ...['bits.and', 'bits.or', 'bits.xor'].map((name) => [name, [6, 3], [whole, whole]]),
  ...['bits.lsh', 'bits.rsh'].map((name) => [name, [6, 1], [whole, index]]),
  ['bits.negate', [6], [whole]],
  ['numbers.range', [1, 3], [index, index]],
  ['format_int', [255, 16], [anyNumber, fc.constantFrom(2, 8, 10, 16, 3)]],
  ['to_number(a[0]) + 1', ['1.5'], [pieces([...'0019.-+e x_', 'Inf', '0x1', 'p2'], 4)]],
  ...['sum', 'product'].map((name) => [name, [[1, 2]], [list(money.filter(Boolean))]]),
  ...['max', 'min', 'sort', 'count', 'array.reverse', 'array.flatten'].map((name) => [
    name,
    [[2, 1]],
    [list(anyValue)],
  ]),
  ['count(a[0])', ['é'], [anyText]],
  ['array.concat', [[1], [2]], [list(small), list(small)]],
  ['array.slice', [[1, 2], 0, 1], [list(small), index, index]],
  ...'array boolean null number object set string'.split(' ').map((type) => [`is_${type}`, [1], [small]]),
  ['type_name', [1], [small]],
  ...['lower', 'upper', 'trim_space', 'strings.reverse', 'base64.encode', 'base64url.encode'].map((name) => [
    name,
    [' aB '],
    [fc.oneof(text, anyText)],
  ]),
  ...'contains startswith endswith indexof split trim trim_left trim_right trim_prefix trim_suffix'
    .split(' ')
    .map((name) => [name, ['aba', 'a'], [text, part]]),
  ['concat', [',', ['a', 'b']], [part, list(text)]],
  ['replace', ['aba', 'a', 'c'], [text, part, part]],
  ['strings.replace_n', [{ a: 'b' }, 'aba'], [fc.dictionary(part, part, { maxKeys: 3 }), text]],
  ['substring', ['abc', 1, 1], [text, index, index]],
  ...['base64.decode', 'base64.is_valid', 'base64url.decode'].map((name) => [name, ['QQ=='], [base64]]),
  ['json.marshal', [{ b: 1, a: 2 }], [anyValue]],
  ...['json.unmarshal', 'json.is_valid'].map((name) => [name, ['[1]'], [json]]),
  ...['json.filter', 'json.remove'].map((name) => [name, [{ a: { b: 1 } }, ['a/b']], [object, paths]]),
  ...['object.filter', 'object.remove'].map((name) => [name, [{ a: 1 }, ['a']], [object, list(key)]]),
  ['object.get', [{ a: 1 }, 'a', 0], [object, fc.oneof(key, list(fc.oneof(key, index))), small]],
  ['object.keys', [{ a: 1 }], [object]],
  ['object.union', [{ a: 1 }, { b: 1 }], [object, object]],
  ['object.union_n', [[{ a: 1 }]], [list(object)]],
  ['graph.reachable', [{ a: ['b'] }, ['a']], [fc.dictionary(key, list(key)), list(key)]],
  ['a[0] in a[1]', [1, [1]], [small, small]],
  ['{[path, value] | walk(a[0], [path, value])}', [[1]], [small]],
  ...['|', '&', '-'].map((operator) => [
    `((${set(0)}) ${operator} (${set(1)}))`,
    [[1], [2]],
    [list(small), list(small)],
  ]),
  ...['union', 'intersection'].map((name) => [
    `${name}({${set(0)}, ${set(1)}})`,
    [[1], [2]],
    [list(small), list(small)],
  ]),
  [`concat(",", ${set(0)})`, [['a']], [list(text)]],
  ['net.cidr_contains', ['10.0.0.0/8', '10.0.0.1'], [cidr, fc.oneof(cidr, address)]],
  ['net.cidr_intersects', ['10.0.0.0/8', '10.0.0.0/9'], [cidr, cidr]],
  ['regex.is_valid', ['a'], [pattern]],
  ['regex.match', ['a', 'a'], [pattern, fc.oneof(text, anyText)]],
  ['regex.find_all_string_submatch_n', ['(a)', 'aa', -1], [pattern, text, index]],
  [
    'glob.match',
    ['a*', ['/'], 'ab'],
    [glob, fc.constantFrom([], ['/'], ['.', 'é'], null), pieces([...'abé./*\n'], 3).filter(Boolean)],
  ],
]

await agreeWithOpa(
  t,
  calls.flatMap(([call, ordinary, arbitraries]) => [
    ...mistyped(call, ...ordinary),
    ...generated(call, arbitraries, 60),
  ]),
)
