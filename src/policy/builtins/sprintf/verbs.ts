import { toBytes } from '../value/bytes.js'
import { formatFloat } from '../value/float.js'
import { fitsInt64 } from '../value/number.js'
import { canBackquote, goQuote, isPrintable } from './quote.js'

/** What OPA hands to Go's `fmt`: a `bigint` is an `int64` or a `*big.Int`, and a `number` is a `float64`. */
export type Operand = string | bigint | number

export interface Spec {
  readonly flags: string
  readonly width: number
  readonly precision: number | undefined
}

const radixes: Readonly<Record<string, number>> = { v: 10, d: 10, b: 2, o: 8, O: 8, x: 16, X: 16 }
const prefixes: Readonly<Record<string, string>> = { b: '0b', o: '0', x: '0x', X: '0X' }

const padsWithZeros = ({ flags }: Spec) => flags.includes('0') && !flags.includes('-')

function pad(text: string, spec: Spec, zeros = padsWithZeros(spec)): string {
  if (spec.width === 0 || text.length >= spec.width * 2) return text
  const padding = (zeros ? '0' : ' ').repeat(Math.max(0, spec.width - [...text].length))
  return spec.flags.includes('-') ? text + padding : padding + text
}

function signOf(negative: boolean, { flags }: Spec, plus: boolean): string {
  if (negative) return '-'
  return plus && flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : ''
}

function truncate(text: string, { precision }: Spec): string {
  return precision === undefined ? text : [...text.slice(0, precision * 2)].slice(0, precision).join('')
}

function hexOfString(text: string, { flags, precision }: Spec): string {
  const digits = toBytes(text).subarray(0, precision).toString('hex')
  const prefix = flags.includes('#') && digits ? '0x' : ''
  return prefix + (flags.includes(' ') ? digits.replace(/..(?!$)/g, `$& ${prefix}`) : digits)
}

function formatString(value: string, verb: string, spec: Spec): string | undefined {
  if (verb === 'x') return pad(hexOfString(value, spec), spec)
  if (verb === 'X') return pad(hexOfString(value, spec).toUpperCase(), spec)
  const text = truncate(value, spec)
  const sharp = spec.flags.includes('#')
  if (verb === 's' || verb === 'v') return pad(sharp && verb === 'v' ? goQuote(text) : text, spec)
  if (verb !== 'q') return undefined
  return pad(sharp && canBackquote(text) ? `\`${text}\`` : goQuote(text, '"', spec.flags.includes('+')), spec)
}

function formatCodePoint(value: bigint, verb: string, spec: Spec): string | undefined {
  const valid = value >= 0 && value <= 0x10ffff && (value < 0xd800 || value > 0xdfff)
  const character = valid ? String.fromCodePoint(Number(value)) : '\ufffd'
  if (verb === 'c') return pad(character, spec)
  if (verb === 'q') return pad(goQuote(character, "'", spec.flags.includes('+')), spec)
  if (verb !== 'U') return undefined
  const digits = BigInt.asUintN(64, value).toString(16).toUpperCase()
  const shown = spec.flags.includes('#') && valid && isPrintable(character) ? ` '${character}'` : ''
  return pad(`U+${digits.padStart(Math.max(4, spec.precision ?? 0), '0')}${shown}`, spec, false)
}

function formatInteger(value: bigint, verb: string, spec: Spec): string | undefined {
  const big = !fitsInt64(value)
  const radix = big && verb === 's' ? 10 : radixes[verb]
  if (!radix) return big ? `%!${verb}(big.Int=${value})` : formatCodePoint(value, verb, spec)
  if (value === 0n && spec.precision === 0) return pad('', spec, false)
  const sign = signOf(value < 0, spec, big || verb !== 'v')
  let prefix = (spec.flags.includes('#') && prefixes[verb]) || ''
  if (big && verb === 'O') prefix = '0o'
  const filled = padsWithZeros(spec) ? spec.width - sign.length - (big ? prefix.length : 0) : 0
  const digits = (value < 0 ? -value : value).toString(radix).padStart(spec.precision ?? filled, '0')
  if (!big && radix === 8) {
    prefix = (verb === 'O' ? '0o' : '') + (spec.flags.includes('#') && digits[0] !== '0' ? '0' : '')
  }
  return pad(sign + prefix + (verb === 'X' ? digits.toUpperCase() : digits), spec, false)
}

/** The `#` flag: always a decimal point, and `%g` keeps its trailing zeros. */
function keepPoint(text: string, verb: string, precision = 6): string {
  const tailAt = text.search(/[xX]/.test(verb) ? /p/ : /e|$/)
  const mantissa = text.slice(0, tailAt)
  const significant = mantissa === '0' ? 1 : mantissa.replace('.', '').replace(/^0+/, '').length
  const zeros = /[gGx]/.test(verb) ? '0'.repeat(Math.max(0, precision - significant)) : ''
  return mantissa + (mantissa.includes('.') ? '' : '.') + zeros + text.slice(tailAt)
}

function formatReal(value: number, verb: string, spec: Spec): string | undefined {
  if (!'vbeEfFgGxX'.includes(verb)) return undefined
  let text = formatFloat(Math.abs(value), verb === 'v' ? 'g' : verb.toLowerCase(), spec.precision)
  if (spec.flags.includes('#') && verb !== 'b' && verb !== 'v') text = keepPoint(text, verb, spec.precision)
  if (verb < 'a') text = text.toUpperCase()
  const sign = signOf(value < 0 || Object.is(value, -0), spec, verb !== 'v')
  return padsWithZeros(spec) ? sign + text.padStart(spec.width - sign.length, '0') : pad(sign + text, spec)
}

export function goType(operand: Operand): string {
  if (typeof operand === 'bigint') return fitsInt64(operand) ? 'int64' : '*big.Int'
  return typeof operand === 'string' ? 'string' : 'float64'
}

function formatKnown(operand: Operand, verb: string, spec: Spec): string | undefined {
  if (verb === 'T') return pad(truncate(goType(operand), spec), spec)
  if (typeof operand === 'string') return formatString(operand, verb, spec)
  return typeof operand === 'bigint' ? formatInteger(operand, verb, spec) : formatReal(operand, verb, spec)
}

/** One verb of Go's `fmt`, or Go's complaint when the verb does not suit the operand. */
export function formatOperand(operand: Operand, verb: string, spec: Spec): string {
  const text = formatKnown(operand, verb, spec)
  if (text !== undefined) return text
  const plainVerb = typeof operand === 'string' ? 's' : typeof operand === 'bigint' ? 'd' : 'g'
  return `%!${verb}(${goType(operand)}=${formatKnown(operand, verb === 'w' ? 'v' : plainVerb, spec)})`
}
