import { asWhole, type Builtin, type Family, fail } from './family.js'
import { checkLimit } from './limits.js'
import { fromBigInt } from './value/number.js'

const bitwise =
  (operation: (a: bigint, b: bigint) => bigint): Builtin =>
  ([a, b]) =>
    fromBigInt(operation(asWhole(a), asWhole(b)))

export const builtins: Family = {
  'bits.and': bitwise((a, b) => a & b),
  'bits.or': bitwise((a, b) => a | b),
  'bits.xor': bitwise((a, b) => a ^ b),
  'bits.negate': ([value]) => fromBigInt(~asWhole(value)),
  'bits.rsh': bitwise((value, places) => (places < 0 ? fail() : value >> places)),
  'bits.lsh': bitwise((value, places) => {
    checkLimit('digits', Number(places) * Math.log10(2))
    return places < 0 ? fail() : value << places
  }),
}
