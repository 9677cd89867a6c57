import { daysInMonth } from '../time/calendar.js'
import { formatFloat } from '../value/float.js'
import { fitsInt64 } from '../value/number.js'

/** What go-yaml v2 reads a plain scalar as: a `bigint` is an integer and a `number` a float. */
export type Scalar = null | boolean | bigint | number | string

const words = new Map<string, Scalar>(
  (
    [
      [true, 'y Y yes Yes YES true True TRUE on On ON'],
      [false, 'n N no No NO false False FALSE off Off OFF'],
      [null, ' ~ null Null NULL'],
      [Number.NaN, '.nan .NaN .NAN'],
      [Infinity, '.inf .Inf .INF +.inf +.Inf +.INF'],
      [-Infinity, '-.inf -.Inf -.INF'],
    ] as const
  ).flatMap(([value, spellings]) => spellings.split(' ').map((word) => [word, value] as const)),
)

function parseInteger(text: string): bigint | undefined {
  const match = /^([+-]?)(0x[\da-f]+|0b[01]+|0o[0-7]+|0[0-7]*|[1-9]\d{0,19})$/i.exec(text)
  if (!match) return undefined
  const [, sign, digits = ''] = match
  const size = BigInt(digits.replace(/^0(?=\d)/, '0o'))
  const value = sign === '-' ? -size : size
  return fitsInt64(value) || (!sign && value < 1n << 64n) ? value : undefined
}

export function resolvePlain(text: string): Scalar {
  const word = words.get(text)
  if (word !== undefined) return word
  if (!/^[\d.+-]/.test(text)) return text
  const digits = text.startsWith('.') ? text.replace(/(?<=\d)_(?=\d)/g, '') : text.replaceAll('_', '')
  const isFloat =
    /^[+-]?(?:\.\d+|\d+(?:\.\d*)?)(?:e[+-]?\d+)?$/i.test(digits) && Number.isFinite(Number(digits))
  return parseInteger(digits) ?? (isFloat ? Number(digits) : text)
}

const timestamp =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:[Tt](?=.*[Z+-])| +(?!.*[Z+-]))(?:[01]?\d|2[0-3])(?::[0-5]?\d){2}(?:[.,]\d+)?(?:Z|[+-]\d\d:\d\d)?)?$/

export function isTimestamp(text: string): boolean {
  const [year = 0, month = 0, day = 0] =
    (text.length < 100 && timestamp.exec(text)?.slice(1).map(Number)) || []
  return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month)
}

/** Go's `%g`. */
export function floatText(value: number): string {
  return (value < 0 || Object.is(value, -0) ? '-' : '') + formatFloat(Math.abs(value), 'g')
}

/** Characters that a YAML stream may not hold. */
export const forbidden = /[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u
