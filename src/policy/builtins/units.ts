import { numberFromText } from '../../json/value.js'
import { asString, type Family, fail } from './family.js'
import { type Ratio, toBigFloat, toRatio } from './value/big-float.js'
import { fromBigInt, type RegoNumber } from './value/number.js'

const quantity = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,6})?)([kmgtpe]?)(i?)(b?)$/i

/** OPA's milli is the double nearest 0.001, which is why `1000m` prints as `1.0000000000`. */
const milli: Ratio = [1152921504606847n, 1n << 60n]

function parseQuantity(text: string): { amount: Ratio; unit: string; scale: bigint; bytes: boolean } {
  const [, amount = '', prefix = '', binary = '', bytes] = quantity.exec(text.replaceAll('"', '')) ?? fail()
  if (!prefix && (binary || bytes)) fail()
  const power = prefix ? 'kmgtpe'.indexOf(prefix.toLowerCase()) + 1 : 0
  const scale = (binary ? 1024n : 1000n) ** BigInt(power)
  return { amount: toRatio(amount), unit: prefix + binary, scale, bytes: Boolean(bytes) }
}

function toTenPlaces(numerator: bigint, denominator: bigint): string {
  const size = numerator < 0 ? -numerator : numerator
  const digits = String((size * 2n * 10n ** 10n + denominator) / (2n * denominator)).padStart(11, '0')
  return `${numerator < 0 ? '-' : ''}${digits.slice(0, -10)}.${digits.slice(-10)}`
}

function parseUnits(text: string): RegoNumber {
  const { amount, unit, scale, bytes } = parseQuantity(text)
  if (bytes) fail()
  const factor: Ratio = unit === 'm' ? milli : [scale, 1n]
  const [numerator, denominator] = [amount[0] * factor[0], amount[1] * factor[1]]
  if (numerator % denominator === 0n) return fromBigInt(numerator / denominator)
  return numberFromText(toTenPlaces(numerator, denominator))
}

function parseBytes(text: string): RegoNumber {
  const { amount, scale } = parseQuantity(text.replaceAll('\u0130', 'i').toLowerCase())
  const rounded = toBigFloat(amount)
  const [numerator, denominator] = toBigFloat([rounded[0] * scale, rounded[1]])
  return fromBigInt(numerator / denominator)
}

export const builtins: Family = {
  'units.parse': ([text]) => parseUnits(asString(text)),
  'units.parse_bytes': ([text]) => parseBytes(asString(text)),
}
