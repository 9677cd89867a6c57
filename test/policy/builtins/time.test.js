import fc from 'fast-check'
import t from 'tap'
import { agreeWithOpa, exact, generated, joined, listed, mistyped, pieces } from '../../support/oracle.js'

const now = exact('1710054000123456789')
const anyTime = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(exact)
const since1970 = fc
  .tuple(
    fc.noBias(fc.integer({ min: 0, max: 20_400 * 24 })),
    fc.constantFrom(0n, 1n, 120_000_000n, 3_599_999_999_999n),
  )
  .map(([hours, ns]) => exact(BigInt(hours) * 3_600_000_000_000n + ns))
const zone = fc.constantFrom(
  ...'UTC Local America/New_York Europe/London Europe/Dublin Asia/Kolkata Asia/Kathmandu Australia/Lord_Howe America/Sao_Paulo Pacific/Apia Africa/Monrovia US/Pacific Etc/GMT+5 EST CET'.split(
    ' ',
  ),
)
const instant = fc.oneof(
  anyTime,
  fc.tuple(since1970, zone),
  fc.tuple(anyTime, fc.constantFrom('', 'America/New_York', 'Europe/Paris')),
)
const named = 'ANSIC UnixDate RubyDate RFC822 RFC822Z RFC850 RFC1123 RFC1123Z RFC3339 RFC3339Nano'.split(' ')
const layout = pieces(
  [
    ...'2006 06 January Jan 1 01 Monday Mon 2 _2 02 __2 002 15 3 03 4 04 5 05 PM pm MST Z07:00 Z0700 Z07 Z07:00:00 -0700 -07:00 -07 -070000 .000 ,000000 .999 .9999999999 _ x é 0 : -'.split(
      ' ',
    ),
    ' ',
    ' ',
    ' ',
  ],
  8,
)
const timed = (layouts) => fc.tuple(since1970, zone, layouts)
const rfc3339 = joined(
  ['2024', '2023', '1677', '2262', '0000'],
  ['-02', '-04', '-09', '-13', '-2'],
  ['-11', '-21', '-29', '-30', '-00'],
  ['T', 'T', 'T', 't', ' '],
  ['23', '00', '7', '24'],
  [':47:16', ':12:43', ':59:60'],
  ['', '.5', ',25', '.854775807', '.8547758089', '.'],
  ['Z', 'Z', '+05:30', '-24:00', '+25:00', '+01:60', '+0100', 'z', ''],
)
const duration = joined(
  ['', '', '-', '+'],
  fc
    .array(
      joined(
        ['1', '0', '90', '1.5', '.25', '3.', '0.1', '0.333333333333333333333', '2562047', '.', '1.2.3', ''],
        'ns us µs μs ms s m h h d d w y x D'.split(' '),
      ),
      { maxLength: 3 },
    )
    .map((parts) => parts.join('')),
)
const edges = [
  0,
  -1,
  1.5,
  exact('1e18'),
  exact('1.0'),
  exact('9223372036854775808'),
  exact('1700000000000000000.01'),
  [[]],
  [[now]],
  [[now, 1]],
  [[now, null]],
  [[now, 'UTC', 1]],
  [[now, 'Mars/Olympus']],
  [[now, 'europe/paris']],
  [[now, '../etc']],
  [[now, '+01:00']],
  [[now, '__proto__']],
  [[now, 'é']],
]
const shift = fc.integer({ min: -400, max: 400 })

await agreeWithOpa(t, [
  ...['time.date', 'time.clock', 'time.weekday', 'time.format'].flatMap((name) => [
    ...mistyped(name, now),
    ...listed(name, edges),
    ...generated(name, [instant], 100),
  ]),
  ...generated('time.format', [timed(fc.oneof(layout, fc.constantFrom(...named)))], 400),
  ...mistyped('time.add_date', now, 1, -13, 31),
  ...listed('time.add_date', [
    [now, 300, 0, 0],
    [now, exact('1.0'), 0, 0],
    [now, 4_000_000, 0, -1_460_970_000],
    [[exact('1709969400000000000'), 'America/New_York'], 0, 0, 1],
    [[exact('1730525400000000000'), 'America/New_York'], 0, 0, 1],
  ]),
  ...generated('time.add_date', [
    fc.oneof(anyTime, fc.tuple(anyTime, fc.constant('Europe/Paris'))),
    shift,
    shift,
    shift,
  ]),
  ...mistyped('time.diff', now, 0),
  ...generated('time.diff', [fc.tuple(since1970, zone), since1970]),
  ...generated('time.diff', [anyTime, instant]),
  ...mistyped('time.parse_rfc3339_ns', '2024-03-10T07:00:00.123456789+01:00'),
  ...generated('time.parse_rfc3339_ns', [rfc3339], 600),
  ...mistyped('time.parse_ns', '2006-01-02', '2024-02-29'),
  ...listed('time.parse_ns', [
    ['2006年1月2日', '2024年3月9日'],
    ['Jan  _2 2006 ', 'mAR 9   2024'],
    ['2006 002', '2023 366'],
    ['2006 002 01', '2024 060 03'],
    ['06 3PM', '69 12AM'],
    ['06', '-5'],
  ]),
  ...generated('time.parse_ns', [
    fc.constant('2006 MST'),
    joined(['2024 '], pieces(['UTC', 'GMT', 'E', 'S', 'T', 'WITA', 'ChST', '+', '-', '03', '24', '5'], 4)),
  ]),
  ...generated(
    'time.parse_ns(a[0][2], time.format(a[0]))',
    [timed(fc.oneof(joined(['2006 '], layout), fc.constantFrom(...named)))],
    600,
  ),
  ...mistyped('time.parse_duration_ns', '1h30m'),
  ...listed('time.parse_duration_ns', [
    '0',
    '-0',
    '1',
    '9223372036854775807ns',
    '9223372036854775808ns',
    '-9223372036854775808ns',
    '292y',
    '293y',
    '0.00000000001d',
    '1 h',
  ]),
  ...generated('time.parse_duration_ns', [duration], 600),
  ['time.now_ns() - time.now_ns()'],
  ['time.now_ns() > a[0]', now],
])
