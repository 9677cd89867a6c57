import { JsonNumber } from '../../json/value.js'

export type Numeric = number | JsonNumber

/** `sign × digits × 10^exponent`, with no zero at either end of `digits`. */
interface Decimal {
  readonly sign: -1 | 0 | 1
  readonly digits: string
  readonly exponent: number
}

export const isNumeric = (value: unknown): value is Numeric =>
  typeof value === 'number' || value instanceof JsonNumber

export const numberText = (value: Numeric) => (typeof value === 'number' ? String(value) : value.text)

function toDecimal(value: Numeric): Decimal {
  const [mantissa = '', power = '0'] = numberText(value).split(/e/i)
  const [whole = '', fraction = ''] = mantissa.replace('-', '').split('.')
  const all = whole + fraction
  const start = all.search(/[1-9]/)
  if (start < 0) return { sign: 0, digits: '', exponent: 0 }
  let end = all.length
  while (all[end - 1] === '0') end--
  const sign = mantissa.startsWith('-') ? -1 : 1
  return { sign, digits: all.slice(start, end), exponent: Number(power) + whole.length - end }
}

/** The same text for equal numbers, however they are written. */
export function numberKey(value: Numeric): string {
  const double = Number(value)
  if (Number.isFinite(double) && compareNumbers(value, double) === 0) return String(double)
  const { sign, digits, exponent } = toDecimal(value)
  return `${sign}*${digits}e${exponent}`
}

export function isInteger(value: Numeric): boolean {
  if (typeof value === 'number') return Number.isInteger(value)
  return /e/i.test(value.text) ? toDecimal(value).exponent >= 0 : !/\.0*[1-9]/.test(value.text)
}

/** Below, at or above zero, as `one` is to `other`. Exact at any size. */
export function compareNumbers(one: Numeric, other: Numeric): number {
  if (Number(one) !== Number(other)) return Number(one) < Number(other) ? -1 : 1
  if (one === other) return 0
  const [a, b] = [toDecimal(one), toDecimal(other)]
  if (a.sign !== b.sign) return a.sign - b.sign
  const magnitude = a.digits.length + a.exponent - (b.digits.length + b.exponent)
  if (magnitude) return a.sign * Math.sign(magnitude)
  return a.digits === b.digits ? 0 : a.sign * (a.digits < b.digits ? -1 : 1)
}

/** In decimal, so that 19.99 is a multiple of 0.01. Linear in the digits of `value`. */
export function isMultipleOf(value: Numeric, step: Numeric): boolean {
  if (Number.isSafeInteger(value) && Number.isSafeInteger(step)) return Number(value) % Number(step) === 0
  const [a, b] = [toDecimal(value), toDecimal(step)]
  if (a.sign === 0) return true
  if (a.exponent < b.exponent) return false
  // Further zeros add only factors of 2 and 5, and the divisor has under four for each of its digits.
  const digits = a.digits + '0'.repeat(Math.min(a.exponent - b.exponent, 4 * b.digits.length))
  const divisor = BigInt(b.digits)
  let rest = 0n
  for (let at = 0; at < digits.length; at += 100) rest = BigInt(rest + digits.slice(at, at + 100)) % divisor
  return rest === 0n
}
