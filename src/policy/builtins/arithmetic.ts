import { numberFromText } from '../../json/value.js'
import { asItems, asNumber, asString, type Builtin, type Family, fail } from './family.js'
import { checkLimit } from './limits.js'
import type { BuiltinContext } from './types.js'
import { bigFloatText, type Ratio, toBigFloat, toRatio, toWhole } from './value/big-float.js'
import { RegoSet, type Value } from './value/model.js'
import { fromBigInt, isNumber, numberText, type RegoNumber, toDecimal } from './value/number.js'

// The server computes in binary floating point with 64 bits of mantissa, and the module in decimal. So
// `99.99 - 48` is 51.989999999999999998 on the server, and must be here.

type Operation = (a: Ratio, b: Ratio) => Ratio

const add: Operation = ([a, b], [c, d]) => [a * d + c * b, b * d]
const subtract: Operation = (left, [c, d]) => add(left, [-c, d])
const multiply: Operation = ([a, b], [c, d]) => [a * c, b * d]
const divide: Operation = ([a, b], [c, d]) => (c === 0n ? fail() : c < 0 ? [-a * d, b * -c] : [a * d, b * c])

const exactly = (value: Value) => toRatio(numberText(asNumber(value)))
const asFloat = (value: Value) => toBigFloat(exactly(value))
const fromFloat = (ratio: Ratio) => numberFromText(bigFloatText(toBigFloat(ratio)))
const truncate = ([numerator, denominator]: Ratio) => numerator / denominator

function isInteger(value: Value): boolean {
  if (typeof value === 'number') return Number.isInteger(value)
  const { digits, point } = toDecimal(numberText(asNumber(value)))
  return digits.length <= point
}

/** Integers stay exact. */
function combine(
  operation: Operation,
  first: Value,
  rest: readonly Value[],
  context: BuiltinContext,
): RegoNumber {
  const whole = isInteger(first) && rest.every(isInteger)
  let result = whole ? exactly(first) : asFloat(first)
  for (const value of rest) {
    context.checkTime()
    result = whole ? operation(result, exactly(value)) : toBigFloat(operation(result, asFloat(value)))
    checkLimit('digits', Math.max(...result.map((part) => part.toString(16).length)))
  }
  return whole ? fromBigInt(result[0]) : fromFloat(result)
}

const operator =
  (operation: Operation): Builtin =>
  ([a, b], context) =>
    combine(operation, a, [b], context)

/** OPA takes the sign from the truncated value, so on the server `ceil(-0.5)` is 1 and `floor(-0.5)` is 0. */
function roundToward(step: bigint): Builtin {
  return ([value]) => {
    const ratio = asFloat(value)
    const whole = truncate(ratio)
    const stays = ratio[0] % ratio[1] === 0n || whole < 0 === step > 0
    return fromBigInt(stays ? whole : whole + step)
  }
}

function hexadecimalValue(text: string): RegoNumber {
  const match = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)$/i.exec(text) ?? fail()
  const [, sign, whole, fraction = '', exponent] = match
  const value = Number(`0x${whole}${fraction}`) * 2 ** (Number(exponent) - 4 * fraction.length)
  return Number.isFinite(value) ? (sign === '-' ? -value : value) : fail()
}

/** Whatever Go's `strconv.ParseFloat` takes, short of infinity, spelled as JSON. */
function parseNumber(written: string): RegoNumber {
  const text = written.replace(/(?<=\d)_(?=\d)/g, '')
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(e[+-]?\d+)?$/i.exec(text)
  if (!match) return hexadecimalValue(text)
  if (!Number.isFinite(Number(text))) fail()
  const [, sign, whole = '', fraction, exponent = ''] = match
  const digits = (whole.replace(/^0+/, '') || '0') + (fraction ? `.${fraction}` : '')
  return numberFromText((sign === '-' ? sign : '') + digits + exponent)
}

export const builtins: Family = {
  plus: operator(add),
  minus: ([a, b], context) =>
    a instanceof RegoSet && b instanceof RegoSet
      ? new RegoSet(a.items.filter((item) => !b.has(item)))
      : combine(subtract, a, [b], context),
  mul: operator(multiply),
  div: ([a, b]) => fromFloat(divide(asFloat(a), asFloat(b))),
  sum: ([values], context) => combine(add, 0, asItems(values), context),
  product: ([values], context) => combine(multiply, 1, asItems(values), context),
  abs: ([value]) => {
    const [numerator, denominator] = asFloat(value)
    return fromFloat([numerator < 0 ? -numerator : numerator, denominator])
  },
  ceil: roundToward(1n),
  floor: roundToward(-1n),
  round: ([value]) => {
    const ratio = asFloat(value)
    return fromBigInt(truncate(toBigFloat(add(ratio, [ratio[0] < 0 ? -1n : 1n, 2n]))))
  },
  format_int: ([value, base]) => {
    const radix = [2, 8, 10, 16].find((known) => known === base) ?? fail()
    return (toWhole(numberText(asNumber(value))) ?? truncate(asFloat(value))).toString(radix)
  },
  to_number: ([value]) => {
    if (value === null || typeof value === 'boolean') return Number(value)
    return isNumber(value) ? value : parseNumber(asString(value))
  },
}
