import type { BuiltinContext } from './types.js'
import { isArray, RegoObject, RegoSet, type Value } from './value/model.js'

/** The compiler has checked the count of arguments, but not their types. */
export type Arguments = readonly [Value, Value, Value, Value]
export type Builtin = (args: Arguments, context: BuiltinContext) => Value
export type Family = Readonly<Record<string, Builtin>>

/** The one thrown thing that makes an expression undefined. Anything else ends the evaluation. */
export const failure = new Error('the built-in failed')

/** Only for where OPA's own built-in returns an error: `not f(x)` then holds, which may grant access. */
export function fail(): never {
  throw failure
}

const longestResult = 2 ** 26

/** Ends the evaluation before a result that is far longer than its arguments fills the memory. */
export function checkLength(length: number): void {
  if (length > longestResult) throw new Error(`the result would be longer than ${longestResult} characters`)
}

export function asString(value: Value | undefined): string {
  return typeof value === 'string' ? value : fail()
}

export function asArray(value: Value | undefined): readonly Value[] {
  return isArray(value) ? value : fail()
}

export function asObject(value: Value | undefined): RegoObject {
  return value instanceof RegoObject ? value : fail()
}

/** The items of an array or a set. */
export function asItems(value: Value | undefined): readonly Value[] {
  return value instanceof RegoSet ? value.items : asArray(value)
}
