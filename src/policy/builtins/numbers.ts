import { randomBytes } from 'node:crypto'
import { asNumber, asString, asWhole, type Family, fail } from './family.js'
import { checkLimit } from './limits.js'
import type { Value } from './value/model.js'
import { fromBigInt, numberText, parseInt64 } from './value/number.js'

const magnitude = (value: bigint) => (value < 0 ? -value : value)

function range(from: bigint, to: bigint, step: bigint): Value[] {
  if (step <= 0) fail()
  const length = Number(magnitude(to - from) / step) + 1
  checkLimit('items', length)
  checkLimit('characters', length * String(magnitude(from) + magnitude(to)).length)
  const stride = from > to ? -step : step
  return Array.from({ length }, (_, at) => fromBigInt(from + stride * BigInt(at)))
}

export const builtins: Family = {
  'numbers.range_step': ([from, to, step]) => range(asWhole(from), asWhole(to), asWhole(step)),
  'rand.intn': ([key, n], { memo }) => {
    const bound = magnitude(parseInt64(numberText(asNumber(n))) ?? fail())
    const name = `rand.intn ${bound} ${asString(key)}`
    // With 128 random bits over a bound of at most 63, the remainder's bias is beyond measuring.
    if (!memo.has(name)) memo.set(name, bound && BigInt(`0x${randomBytes(16).toString('hex')}`) % bound)
    return fromBigInt(memo.get(name) as bigint)
  },
}
