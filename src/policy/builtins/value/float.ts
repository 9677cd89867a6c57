import { type Decimal, toDecimal, trimZeros } from './number.js'

const bits = new DataView(new ArrayBuffer(8))

/** `value` is `mantissa` × 2^`exponent`. */
function decompose(value: number): { mantissa: bigint; exponent: number } {
  bits.setFloat64(0, value)
  const biased = bits.getUint16(0) >> 4
  const fraction = BigInt.asUintN(52, bits.getBigUint64(0))
  return { mantissa: biased ? fraction | (1n << 52n) : fraction, exponent: (biased || 1) - 1075 }
}

function exactDecimal(value: number): Decimal {
  const { mantissa, exponent } = decompose(value)
  if (exponent >= 0) return toDecimal(String(mantissa << BigInt(exponent)))
  return toDecimal(`${mantissa * 5n ** BigInt(-exponent)}e${exponent}`)
}

/** Keeps `count` digits. A tie goes to the even digit, where `toFixed` would go up. */
function round(decimal: Decimal, count: number): Decimal {
  const { digits, point } = decimal
  if (count >= digits.length) return decimal
  if (count < 0) return toDecimal('0')
  const kept = BigInt(digits.slice(0, count))
  const rest = digits.slice(count)
  const up = rest === '5' ? kept % 2n === 1n : rest > '5'
  return toDecimal(`${up ? kept + 1n : kept}e${point - count}`)
}

function exponentText(exponent: number, width = 2): string {
  return (exponent < 0 ? '-' : '+') + String(Math.abs(exponent)).padStart(width, '0')
}

const withFraction = (whole: string, fraction: string) => (fraction ? `${whole}.${fraction}` : whole)

function scientific({ digits, point }: Decimal, places: number): string {
  const mantissa = withFraction(digits[0] ?? '0', digits.slice(1).padEnd(places, '0'))
  return `${mantissa}e${exponentText(digits ? point - 1 : 0)}`
}

export function fixed({ digits, point }: Decimal, places: number): string {
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0'
  const fraction = point < 0 ? '0'.repeat(-point) + digits : digits.slice(point)
  return withFraction(whole, fraction.padEnd(places, '0'))
}

function general(value: number, precision: number | undefined): string {
  const count = precision === 0 ? 1 : precision
  const decimal = count === undefined ? toDecimal(String(value)) : round(exactDecimal(value), count)
  return compact(decimal, count ?? 6)
}

/** With an exponent only when that is below -4, or `wideFrom` or more. */
export function compact(decimal: Decimal, wideFrom: number): string {
  const exponent = decimal.point - 1
  const wide = decimal.digits !== '' && (exponent < -4 || exponent >= wideFrom)
  return wide ? scientific(decimal, 0) : fixed(decimal, 0)
}

function hexadecimal(value: number, precision: number | undefined): string {
  let { mantissa, exponent } = decompose(value)
  if (value === 0) exponent = -52
  for (; mantissa !== 0n && mantissa < 1n << 52n; exponent--) mantissa <<= 1n
  if (precision !== undefined && precision < 13) {
    const dropped = BigInt(52 - precision * 4)
    const odd = (mantissa >> dropped) & 1n
    mantissa = ((mantissa + (1n << (dropped - 1n)) - 1n + odd) >> dropped) << dropped
    if (mantissa >> 53n) [mantissa, exponent] = [mantissa >> 1n, exponent + 1]
  }
  const digits = mantissa.toString(16)
  const fraction = trimZeros(digits.slice(1)).padEnd(precision ?? 0, '0')
  return `0x${withFraction(digits.slice(0, 1), fraction)}p${exponentText(exponent + 52)}`
}

/** Go's `strconv.FormatFloat`, for a value that is not negative. Without a precision, the fewest digits. */
export function formatFloat(value: number, verb: string, precision?: number): string {
  if (verb === 'g') return general(value, precision)
  if (verb === 'x') return hexadecimal(value, precision)
  if (verb === 'b') {
    const { mantissa, exponent } = decompose(value)
    return `${mantissa}p${exponentText(exponent, 1)}`
  }
  const places = precision ?? 6
  const exact = exactDecimal(value)
  if (verb === 'e') return scientific(round(exact, places + 1), places)
  return fixed(round(exact, exact.point + places), places)
}
