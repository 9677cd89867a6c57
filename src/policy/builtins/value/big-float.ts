import { checkLimit } from '../limits.js'
import { compact, fixed } from './float.js'
import { toDecimal } from './number.js'

export type Ratio = readonly [numerator: bigint, denominator: bigint]

/** The exact value of a decimal number's text. */
export function toRatio(text: string): Ratio {
  const { sign, digits, point } = toDecimal(text)
  const exponent = point - digits.length
  checkLimit('digits', Math.max(digits.length, Math.abs(point)))
  const [whole, scale] = [BigInt(sign) * BigInt(digits), 10n ** BigInt(Math.abs(exponent))]
  return exponent < 0 ? [whole, scale] : [whole * scale, 1n]
}

const bitLength = (value: bigint) => value.toString(2).length

/** The nearest of Go's `big.Float`s with 64 bits of mantissa, through which OPA passes many numbers. */
export function toBigFloat([numerator, denominator]: Ratio): Ratio {
  const size = numerator < 0 ? -numerator : numerator
  const scaled = (shift: number): Ratio =>
    shift < 0 ? [size, denominator << BigInt(-shift)] : [size << BigInt(shift), denominator]
  let shift = 64 - bitLength(size) + bitLength(denominator)
  if (scaled(shift)[0] >= scaled(shift)[1] << 64n) shift--
  const [top, bottom] = scaled(shift)
  const floor = top / bottom
  const mantissa = (top % bottom) * 2n + (floor & 1n) > bottom ? floor + 1n : floor
  const signed = numerator < 0 ? -mantissa : mantissa
  return shift < 0 ? [signed << BigInt(-shift), 1n] : [signed, 1n << BigInt(shift)]
}

/** The value of a number's text as OPA reads whole numbers, where `1.0` and `1e3` count. */
export function toWhole(text: string): bigint | undefined {
  if (/^-?\d{1,999}$/.test(text)) return BigInt(text)
  const [numerator, denominator] = toBigFloat(toRatio(text))
  return numerator % denominator === 0n ? numerator / denominator : undefined
}

/** The digits of the shortest decimal within half a unit of `digits`, chosen as Go chooses among them. */
function shortest(
  lower: string,
  digits: string,
  upper: string,
  inclusive: boolean,
): [kept: bigint, count: number] {
  for (let count = 1; count < digits.length; count++) {
    const [low = '0', digit = '0', high = '0'] = [lower, digits, upper].map((all) => all[count - 1])
    const mayDrop = low !== digit || (inclusive && count === lower.length)
    const mayRaise = high !== digit && (inclusive || Number(digit) + 1 < Number(high) || count < upper.length)
    if (!mayDrop && !mayRaise) continue
    const [kept, rest] = [BigInt(digits.slice(0, count)), digits.slice(count)]
    const nearerUp = rest === '5' ? kept % 2n === 1n : rest > '5'
    return [mayRaise && (!mayDrop || nearerUp) ? kept + 1n : kept, count]
  }
  return [BigInt(digits), digits.length]
}

/** How OPA prints a result of `toBigFloat`: the fewest digits that read back as the same value. */
export function bigFloatText([numerator, denominator]: Ratio): string {
  if (numerator === 0n) return '0'
  const size = numerator < 0 ? -numerator : numerator
  const spare = bitLength(size) - 65
  const halfUnits = size >> BigInt(spare)
  const exponent = spare - bitLength(denominator) + 1
  const decimal = (units: bigint) =>
    toDecimal(
      exponent < 0 ? `${units * 5n ** BigInt(-exponent)}e${exponent}` : `${units << BigInt(exponent)}`,
    )
  const { digits, point } = decimal(halfUnits)
  const [kept, count] = shortest(
    decimal(halfUnits - 1n).digits,
    digits,
    decimal(halfUnits + 1n).digits,
    halfUnits % 4n === 0n,
  )
  const rounded = toDecimal(`${kept}e${point - count}`)
  return (numerator < 0 ? '-' : '') + (size % denominator === 0n ? fixed(rounded, 0) : compact(rounded, 6))
}
