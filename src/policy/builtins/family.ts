import type { BuiltinContext } from './types.js'
import { toWhole } from './value/big-float.js'
import { isArray, RegoObject, RegoSet, type Value } from './value/model.js'
import { isNumber, numberText, parseInt64, type RegoNumber } from './value/number.js'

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

/** Whether `attempt` ends without `fail`. */
export function succeeds(attempt: () => unknown): boolean {
  try {
    attempt()
    return true
  } catch (thrown) {
    if (thrown === failure) return false
    throw thrown
  }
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

export function asNumber(value: Value | undefined): RegoNumber {
  return isNumber(value) ? value : fail()
}

/** Like OPA, refuses `1.0` and `1e3`. Values past 2^53 are rounded. */
export function asInteger(value: Value | undefined): number {
  return Number(parseInt64(numberText(asNumber(value))) ?? fail())
}

/** Of any size, and also when written as `1.0` or `1e3`. */
export function asWhole(value: Value | undefined): bigint {
  return toWhole(numberText(asNumber(value))) ?? fail()
}
