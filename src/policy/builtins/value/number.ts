import { JsonNumber, numberFromText } from '../../../json/value.js'

export type RegoNumber = number | JsonNumber

export function isNumber(value: unknown): value is RegoNumber {
  return typeof value === 'number' || value instanceof JsonNumber
}

export function numberText(value: RegoNumber): string {
  return typeof value === 'number' ? String(value) : value.text
}

export function fromBigInt(value: bigint): RegoNumber {
  return numberFromText(String(value))
}

/** `sign` × 0.`digits` × 10^`point`, with no zero at either end of `digits`. */
export interface Decimal {
  readonly sign: number
  readonly digits: string
  readonly point: number
}

export function trimZeros(digits: string): string {
  let end = digits.length
  while (digits[end - 1] === '0') end--
  return digits.slice(0, end)
}

/** Never expands the exponent, so `1e999999999` costs no more than its text. */
export function toDecimal(text: string): Decimal {
  const [mantissa = '', exponent = '0'] = text.split(/e/i)
  const [whole = '', fraction = ''] = mantissa.replace(/^[+-]/, '').split('.')
  const significant = (whole + fraction).replace(/^0+/, '')
  if (!significant) return { sign: 0, digits: '', point: 0 }
  const point = significant.length - fraction.length + Number(exponent)
  return { sign: text[0] === '-' ? -1 : 1, digits: trimZeros(significant), point }
}

/** Without this, one very long number would be read again at each comparison. */
const decimals = new WeakMap<JsonNumber, Decimal>()

function decimalOf(value: RegoNumber): Decimal {
  if (typeof value === 'number') return toDecimal(String(value))
  const decimal = decimals.get(value) ?? toDecimal(value.text)
  decimals.set(value, decimal)
  return decimal
}

export function compareNumbers(left: RegoNumber, right: RegoNumber): number {
  if (typeof left === 'number' && typeof right === 'number') return left - right
  const a = decimalOf(left)
  const b = decimalOf(right)
  if (a.sign !== b.sign) return a.sign - b.sign
  return a.sign * (a.point - b.point || (a.digits === b.digits ? 0 : a.digits < b.digits ? -1 : 1))
}

export function fitsInt64(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value
}

/** The value of plain decimal digits that fit 64 bits, as Go's `strconv.ParseInt` reads them. */
export function parseInt64(text: string): bigint | undefined {
  const match = /^([+-]?)0*(\d{1,19})$/.exec(text)
  const value = match ? BigInt(`${match[1]}${match[2]}`) : undefined
  return value !== undefined && fitsInt64(value) ? value : undefined
}
