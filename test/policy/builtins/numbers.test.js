import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  exact,
  generated,
  joined,
  listed,
  mistyped,
  pieces,
  wasmAnswers,
} from '../../support/oracle.js'

const quantity = joined(
  ['', '', '', '-', '+', '"'],
  [
    '1',
    '0',
    '10',
    '1.5',
    '.1',
    '2.',
    '0.001',
    '1000',
    '007',
    '1.1',
    '123456789012345678901234',
    '',
    '1.2.3',
    '٣',
  ],
  ['', '', '', 'e3', 'E-2', 'e+20', 'e', 'e-', 'e0000001'],
  ['', ...'m M k K Ki KI mi G gi T Ti P pi E e Ei b B KB KiB mb Mib i x é'.split(' '), ' K'],
)
const part = ['0', '1', '1', '2', '10', '01']
const suffix = pieces(['alpha', 'b', '1', '2', '10', '.', '.', '-', '99999999999999999999'], 4)
const version = joined(['', '', 'v'], part, ['.0.'], part, fc.oneof(fc.constant(''), joined(['-'], suffix)), [
  '',
  '',
  '+',
  '+a.1',
])
const uuid = fc.uint8Array({ minLength: 16, maxLength: 16 }).chain((bytes) => {
  const hex = Buffer.from(bytes).toString('hex')
  const dashed = (kind) => hex.replace(/(.{8})(.{4}).(...)(.{4})/, `$1-$2-${kind}$3-$4-`)
  return fc.constantFrom(
    hex,
    dashed(1),
    dashed(2).toUpperCase(),
    `{${dashed(4)}}`,
    `URN:uuid:${dashed(7)}`,
    `x${dashed(1)}y`,
    `é${dashed(1)}`,
    dashed('g'),
    hex.slice(1),
  )
})
const bound = fc.integer({ min: -30, max: 30 })

await agreeWithOpa(t, [
  ...mistyped('numbers.range_step', 1, 10, 3),
  ...listed('numbers.range_step', [
    [exact('1.0'), exact('1e1'), exact('2.0')],
    [exact('9007199254740993'), exact('9007199254740997'), 2],
    [exact(2n ** 70n), exact(2n ** 70n + 512n), 256],
    [exact(2n ** 70n + 1n), exact(2n ** 70n + 3n), 1],
    [1, 3, exact('1e20')],
  ]),
  ...generated('numbers.range_step', [bound, bound, fc.integer({ min: -1, max: 9 })]),
  ...['units.parse', 'units.parse_bytes'].flatMap((name) => [
    ...mistyped(name, '1.5Gi'),
    ...generated(name, [quantity], 600),
  ]),
  ...mistyped('semver.compare', '1.2.3', '1.10.0'),
  ...generated('semver.compare', [version, version]),
  ...generated('semver.compare', [joined(['1.0.0-'], suffix), joined(['1.0.0-'], suffix)], 300),
  ...mistyped('semver.is_valid', '1.2.3-rc.1+build'),
  ...listed('semver.is_valid', [
    '1.2',
    '1.2.3.4',
    '1.2.3-é',
    '9223372036854775808.0.0',
    'V1.0.0',
    '1.0.0\n',
    '1.0.0+a+b',
  ]),
  ...generated('semver.is_valid', [fc.oneof(version, pieces([...'11..-+va'], 8))]),
  ...mistyped('uuid.parse', 'c232ab00-9414-11ec-b3c8-9f6bdeced846'),
  ...generated('uuid.parse', [uuid]),
  ...mistyped('uuid.parse(uuid.rfc4122(a[0]))', 'é'),
  ...listed('uuid.rfc4122(a[0]) == uuid.rfc4122(a[1])', [
    ['a', 'a'],
    ['a', 'b'],
  ]),
  ...mistyped('rand.intn(a[0], a[1]) in numbers.range(0, 6)', 'é', 3),
  ...listed('rand.intn', [
    ['k', 0],
    ['k', 1],
    ['k', -1],
  ]),
  ...listed('rand.intn(a[0], a[2]) == rand.intn(a[1], a[2])', [
    ['a', 'a', 2 ** 52],
    ['a', 'b', 2 ** 52],
  ]),
])

t.test('random values are drawn afresh for each evaluation, over the whole range', async (t) => {
  const answers = await wasmAnswers([
    ['uuid.rfc4122', 'k'],
    ['uuid.rfc4122', 'k'],
    ...Array(200).fill(['rand.intn', 'k', -3]),
  ])
  t.not(answers[0], answers[1])
  t.same([...new Set(answers.slice(2))].sort(), ['0', '1', '2'])
})
