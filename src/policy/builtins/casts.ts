import { asItems, asObject, asString, type Family, fail } from './family.js'
import { RegoSet } from './value/model.js'

/** Deprecated, and only in policies that were written for Rego v0. */
export const builtins: Family = {
  cast_array: ([value]) => asItems(value),
  cast_boolean: ([value]) => (typeof value === 'boolean' ? value : fail()),
  cast_null: ([value]) => (value === null ? value : fail()),
  cast_object: ([value]) => asObject(value),
  cast_set: ([value]) => new RegoSet(asItems(value)),
  cast_string: ([value]) => asString(value),
}
