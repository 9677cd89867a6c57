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
  listed,
  mistyped,
  pieces,
  rego,
} from '../../support/oracle.js'

const verb = joined(
  ['%'],
  pieces([...'#0+- '], 2),
  ['', '', '1', '8', '24'],
  ['', '', '.', '.0', '.2', '.20'],
  [...'vvsdqxXobOcUeEfFgGtTé'],
)
const operand = fc.oneof(anyText, anyNumber, anyNumber, anyValue)
const grammar = pieces(
  ['%', '%', '%', 'd', 's', 'v', '[1]', '[2]', '[0]', '[', ']', '*', '.', '3', '-', 'é', ' '],
  9,
)

await agreeWithOpa(t, [
  ...mistyped('sprintf', '%s has %d', ['ann', 3]),
  ...listed('sprintf', [
    ['%v %s', rego('[{2, "a", [1], null, {"b": set()}}, {1: 2, [3]: {4}}]')],
    ['%d %v %x', [exact('123456789012345678901234567890'), exact('1.10'), exact('1e3')]],
    ['%.0f %.0f %.1f %v %v', [0.5, 2.5, 0.25, 1e21, exact('1e400')]],
    ['%v %v %d %v', [exact('-0'), exact('-0.0'), exact('100000000000000000000.0'), 1234567.5]],
    ['%c%c %q %#U', [19990, 128512, 39, 233]],
    ['%5s|%-5s|%.1s', ['é', '😀', '😀x']],
    ['100%', []],
    ['%99999999d', [1]],
    ['%s', ['a', 1, 1.5]],
    ['%w %p', ['a', 1]],
  ]),
  ...generated('sprintf', [verb, fc.tuple(operand)], 1500),
  ...generated('sprintf', [grammar, fc.array(fc.constantFrom(2, -3, 'x', 1.5), { maxLength: 3 })], 600),
  ['sprintf("%q %x %v", [base64.decode(a[0]), base64.decode(a[0]), [base64.decode(a[0])]])', '/8OpgA=='],
])
