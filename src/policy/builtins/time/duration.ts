import { fail } from '../family.js'
import { checkLimit } from '../limits.js'
import { fixed } from '../value/float.js'
import { fitsInt64, toDecimal } from '../value/number.js'

const nanoseconds = new Map(
  Object.entries({ ns: 1, us: 1e3, '\u00b5s': 1e3, '\u03bcs': 1e3, ms: 1e6, s: 1e9, m: 6e10, h: 36e11 }),
)
const hours: Readonly<Record<string, number>> = { d: 24, w: 7 * 24, y: 365 * 24 }

/** OPA rewrites days, weeks and years as hours, in floating point, before Go reads the text. */
function toHours(amount: string, unit: string): string {
  const value = Number(amount) * (hours[unit] ?? 1)
  return Number.isFinite(value) ? `${fixed(toDecimal(String(value)), 0)}h` : fail()
}

/** Go keeps as many digits of a fraction as fit 63 bits, and scales them in floating point. */
function fractionOf(digits: string, unit: number): bigint {
  let [kept, scale] = [0n, 1]
  for (const digit of digits) {
    const next = kept * 10n + BigInt(digit)
    if (next > 1n << 63n) break
    kept = next
    scale *= 10
  }
  return BigInt(Math.trunc(Number(kept) * (unit / scale)))
}

export function parseDuration(text: string): bigint {
  checkLimit('digits', text.length)
  const unsigned = text.replace(/^[+-]/, '')
  if (unsigned === '0') return 0n
  if (/[dwy]/.test(text) && text.includes('\u03bc')) fail()
  let total = 0n
  const rewritten = unsigned.replace(/(?<![\d.])([\d.]+)([dwy])/g, (_, amount, unit) => toHours(amount, unit))
  for (const segment of rewritten.split(/(?<=[^\d.])(?=[\d.])/)) {
    const [, whole = '', fraction = '', name = ''] =
      /^(?=\.?\d)(\d*)(?:\.(\d*))?([^\d.]+)$/.exec(segment) ?? fail()
    const unit = nanoseconds.get(name) ?? fail()
    total += BigInt(whole) * BigInt(unit) + fractionOf(fraction, unit)
  }
  const signed = text.startsWith('-') ? -total : total
  return fitsInt64(signed) ? signed : fail()
}
