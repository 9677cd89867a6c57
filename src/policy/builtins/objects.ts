import { asArray, asObject, type Family, fail } from './family.js'
import { occurrences } from './search.js'
import { type Entry, equal, isArray, RegoObject, RegoSet, type Value } from './value/model.js'

/** `undefined` unless both are collections of one kind. */
function isSubset(whole: Value, part: Value): boolean | undefined {
  if (whole instanceof RegoSet && part instanceof RegoSet) return part.items.every((item) => whole.has(item))
  if (isArray(whole) && isArray(part))
    return part.length === 0 || !occurrences(whole, part, equal).next().done
  if (!(whole instanceof RegoObject && part instanceof RegoObject)) return undefined
  return part.entries.every(([key, value]) => {
    const held = whole.get(key)
    return held !== undefined && (isSubset(held, value) ?? equal(held, value))
  })
}

/** OPA counts hits, not distinct members, so `[1, 1]` holds `{1, 2}`. One policy must have one answer. */
function arrayHoldsSet(whole: readonly Value[], part: RegoSet): boolean {
  let missing = part.items.length
  return whole.some((item) => (part.has(item) ? --missing : missing) === 0)
}

function union(a: RegoObject, b: RegoObject): RegoObject {
  const merged = b.entries.map(([key, value]): Entry => {
    const earlier = a.get(key)
    return [key, earlier instanceof RegoObject && value instanceof RegoObject ? union(earlier, value) : value]
  })
  return new RegoObject([...a.entries, ...merged])
}

export const builtins: Family = {
  'object.union_n': ([objects]) => asArray(objects).map(asObject).reduce(union, new RegoObject([])),
  'object.subset': ([whole, part]) =>
    isArray(whole) && part instanceof RegoSet
      ? arrayHoldsSet(whole, part)
      : (isSubset(whole, part) ?? fail()),
}
