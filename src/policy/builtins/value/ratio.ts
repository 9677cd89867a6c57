import { checkLimit } from '../limits.js'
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
  if (/^-?\d{1,19}$/.test(text)) return BigInt(text)
  const [numerator, denominator] = toBigFloat(toRatio(text))
  return numerator % denominator === 0n ? numerator / denominator : undefined
}
