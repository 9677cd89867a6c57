import { isPortableNumber } from '../../json/parse.js'
import { type Json, numberFromText } from '../../json/value.js'
import type { Shape } from '../types.js'

/** No sign but `-`, no blanks and no leading zero: Spring and Go read `010` as eight. */
const integerForm = /^-?(?:0|[1-9]\d*)$/
const numberForm = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/

/**
 * Where a schema leaves the type open, text has a `first` reading and, if that fails validation, a `second`:
 * `5` is a number and then a string under `[integer, string]`, and the other way round under no type at all.
 */
export type Attempt = 'first' | 'second'

/** Converts text strictly. What does not convert stays text, for the schema to refuse. */
export function fromText(text: string, shape: Shape | undefined, attempt: Attempt): Json {
  if (!shape) return text
  const { types } = shape
  const open = types.size === 0
  if (attempt === 'first' ? open : types.has('string')) return text
  if ((open || types.has('boolean')) && (text === 'true' || text === 'false')) return text === 'true'
  const form = open || types.has('number') ? numberForm : types.has('integer') ? integerForm : undefined
  return form?.test(text) && isPortableNumber(text) ? numberFromText(text) : text
}

export function isList(shape: Shape | undefined): boolean {
  return shape !== undefined && (shape.types.size > 0 ? shape.types.has('array') : shape.items !== undefined)
}

export function isRecord(shape: Shape | undefined): boolean {
  return shape !== undefined && (shape.types.size > 0 ? shape.types.has('object') : shape.properties.size > 0)
}

/** Whether a schema takes a plain value, perhaps besides lists or objects. */
export function takesScalar({ types }: Shape): boolean {
  return types.has('string') || types.has('integer') || types.has('number') || types.has('boolean')
}

export function memberOf(shape: Shape | undefined, key: string): Shape | undefined {
  return shape?.properties.get(key) ?? shape?.additional
}
