import { createHash } from 'node:crypto'
import { isJsonObject, type Json } from '../../json/value.js'
import { isNumeric, numberKey } from './numbers.js'

/** The same text for values that JSON Schema holds equal: numbers by value, objects in any order. */
function canonical(value: Json): string {
  if (isNumeric(value)) return numberKey(value)
  if (Array.isArray(value)) return `[${value.map(canonical).join()}]`
  if (!isJsonObject(value)) return JSON.stringify(value)
  const keys = Object.keys(value).sort()
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key] as Json)}`).join()}}`
}

/** V8 hashes a very long string by its length alone, which would make a set of them quadratic. */
function keyOf(value: Json): string {
  const text = canonical(value)
  return text.length < 8192 ? text : `#${createHash('sha256').update(text).digest('base64')}`
}

export function allDistinct(items: readonly Json[]): boolean {
  const seen = new Set<string>()
  return items.every((item, index) => seen.add(keyOf(item)).size > index)
}

export function memberTest(members: readonly Json[]): (value: Json) => boolean {
  const isComposite = (value: Json) => Array.isArray(value) || isJsonObject(value)
  const texts = new Set(members.filter((member) => typeof member === 'string'))
  const others = new Set(members.filter((member) => typeof member !== 'string').map(keyOf))
  const hasComposite = members.some(isComposite)
  return (value) => {
    if (typeof value === 'string') return texts.has(value)
    return (hasComposite || !isComposite(value)) && others.has(keyOf(value))
  }
}
