import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  anyNumber,
  anyText,
  generated,
  joined,
  listed,
  mistyped,
  nested,
  opaAnswers,
  pieces,
  rego,
  wasmAnswers,
} from '../../support/oracle.js'

const scalar = fc.oneof(
  fc.constantFrom(
    ...'y No ON off ~ null Null true tRUE 0o17 017 08 0x1F -0x1f 0b11 -0b11 1_000 1:30 .5 -.5 1. 1e3 1E+400 .inf .NaN -0 -0.0 +1 2001-01-01 2001-02-30 2001-1-1T1:2:3Z 18446744073709551615 18446744073709551616 0.1234567891 << = é'.split(
      ' ',
    ),
  ),
  pieces([...'0189._+ex'], 4),
)
const words = pieces(
  ['word', 'some longer words', 'and yet more of them here', ' ', ' ', ' ', '\n', ': ', "'", '\t', 'é'],
  16,
)
const marks = pieces([...' \n-?:#\'"a[,|é\u2028\xa0\ufeff', '---'], 4)
const string = fc.oneof(scalar, words, marks, anyText)
const key = fc.oneof(string, pieces([...'aB019_é'], 3))
const value = nested(fc.oneof(string, string, anyNumber, fc.constantFrom(null, true)), key)

/** Three keys can compare in a circle if a letter follows a digit in one. OPA then draws their order by lot. */
function hasOneOrder(item) {
  if (item === null || typeof item !== 'object') return true
  const keys = Object.keys(item)
  return (
    (keys.length < 3 || !keys.some((key) => /\d\p{L}/u.test(key))) && Object.values(item).every(hasOneOrder)
  )
}

const documents = [
  '',
  '# note',
  '---',
  'a: 1\n---\nb: [',
  'a: 1\na: 2',
  'a: [1, 2',
  'a: b: c',
  '\ta: 1',
  'a:\n\t- 1',
  '- a\nb: 1',
  'a: *none',
  'a: &x [*x]',
  '[a]: 1',
  '? a\n: b',
  '{a, b: , "c":1}',
  '[a: 1, b]',
  'a: |\n  x\n  y\nb: >-\n  x\n  y\n\n  z\n',
  "a: \"x\\u00e9\\n\\\n  y\"\nb: 'it''s'",
  'a: "\\q"',
  'a: \x01',
  '\ufeffa: 1',
  'a: 1\r\nb: 2\r\n',
  '%YAML 1.1\n---\na: 1',
  '__proto__: 1',
  'base: &b {x: 1, z: 2}\nuse:\n  x: 0\n  <<: *b\n  z: 3',
  'a: &a {x: 1}\nb: &b {x: 2, z: 2}\nc: {<<: [*a, *b]}',
  '<<: 1',
  '"<<": {a: 1}',
  '&k a: *k',
  'a: &k b\n*k : 1',
  'a: !!str 1\nb: !!int "2"\nc: !!float 3\nd: !!binary w6k=\ne: !own 4\nf: !!set {x}\ng: ! 5',
  'a: !!int x',
  'a: !!null x',
  'a: @x',
  'a: `x',
  'a: %x',
]

await agreeWithOpa(t, [
  ...mistyped('yaml.marshal', { a: [1, { b: 'x\ny' }, [[1], []]] }),
  ...listed('yaml.marshal', [
    rego('{1: {"b", "a"}, "s": set()}'),
    { a10: 1, a9: 2, A: 3, _: 4, ['k'.repeat(129)]: [5] },
    { 9: 1, '1B': 2 },
    { 10: 1, '1B': 2 },
    'a\x85b',
  ]),
  ...generated('yaml.marshal', [value.filter(hasOneOrder)], 600),
  ...['yaml.unmarshal', 'yaml.is_valid'].flatMap((name) => [
    ...mistyped(name, 'a:\n- 1\n- é: [x]'),
    ...listed(name, documents),
    ...generated(name, [fc.oneof(joined(['a: '], scalar), joined(scalar, [': a']))], 300),
  ]),
  ...generated(
    'yaml.unmarshal(yaml.marshal(a[0]))',
    [value.filter((item) => !JSON.stringify(item).includes('\u2028'))],
    300,
  ),
])

t.test(
  'keys that compare in a circle get one of the orders that OPA gives, and always the same',
  async (t) => {
    const cases = [
      '{"9": 0, "10": 0, "1B": 0}',
      '{"1B": 0, "10": 0, "9": 0}',
      '{"10": 0, "9": 0, "1B": 0}',
    ].map((object) => ['yaml.marshal', rego(object)])
    const [ours, ...others] = await wasmAnswers(cases)
    t.strictSame(others, [ours, ours])
    // OPA's rarest order comes once in eight.
    const theirs = await opaAnswers(Array(300).fill(['yaml.marshal', { 9: 0, 10: 0, '1B': 0 }]))
    t.ok(theirs.includes(ours))
  },
)
