import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  anyText,
  exact,
  generated,
  listed,
  mistyped,
  pieces,
  rego,
} from '../../support/oracle.js'

const short = pieces([...'aab😀é'], 3)
const long = pieces([...'aab😀é'], 12)
const some = fc.oneof(short, fc.array(short, { maxLength: 4 }))
const run = 'ab'.repeat(10)

await agreeWithOpa(t, [
  ...['strings.any_prefix_match', 'strings.any_suffix_match'].flatMap((name) => [
    ...mistyped(name, ['/a/b', 'c/a'], '/a'),
    ...listed(name, [
      [rego('{"ab", "c"}'), rego('{"a", "b"}')],
      [rego('set()'), ''],
      [['a', 1], 'a'],
      ['', ''],
    ]),
    ...generated(name, [some, some]),
  ]),
  ...['strings.count', 'indexof_n'].flatMap((name) => [
    ...mistyped(name, 'cheese', 'e'),
    ...listed(name, [
      ['aaaa', 'aa'],
      ['', ''],
      [`${run}${run}ab`, run],
    ]),
    ...generated(name, [long, short]),
  ]),
  ...mistyped('strings.split_n', 'a.b.c', '.', 2),
  ...listed('strings.split_n', [
    ['a.b', '.', exact('9223372036854775807')],
    ['a.b', '.', exact('1.0')],
    [`x${run}y${run}`, run, 5],
  ]),
  ...generated('strings.split_n', [long, short, fc.integer({ min: -4, max: 4 })]),
  ...mistyped('glob.quote_meta', '*.example.com'),
  ...generated('glob.quote_meta', [pieces([...'*?\\[]{}!-,^aé'])]),
  ...mistyped('trace', 'note'),
  ...generated('trace', [anyText], 10),
])
