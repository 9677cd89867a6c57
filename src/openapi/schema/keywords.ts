import type { SchemaObject } from 'ajv'
import { isJsonObject, type Json, type JsonObject } from '../../json/value.js'
import { asObject, asText, asTexts, Flaw, flagAt, isTrue } from '../document/refs.js'
import type { JsonType } from '../types.js'
import { isInteger } from './numbers.js'
import { numberAt } from './rules.js'

const jsonTypes = new Set(['null', 'boolean', 'integer', 'number', 'string', 'array', 'object'])

const counts = ['Length', 'Items', 'Properties', 'Contains'].flatMap((what) => [`min${what}`, `max${what}`])

export const isJsonType = (name: string): name is JsonType => jsonTypes.has(name)

/** What `type` lists, known or not. YAML reads an unquoted `null` in a list as the value. */
export function typeNames({ type }: JsonObject): string[] {
  const listed = Array.isArray(type) ? type : type == null ? [] : [type]
  const names = listed.map((it) => (it === null ? 'null' : (asText(it) ?? 'an object').toLowerCase()))
  return [...new Set(names.map((name) => (name === 'file' ? 'string' : name)))]
}

export function listAt(schema: JsonObject, keyword: string): Json[] {
  const list = schema[keyword] ?? []
  if (Array.isArray(list)) return list
  throw new Flaw(`\`${keyword}\` is not a list`)
}

export function entriesAt(schema: JsonObject, keyword: string): [string, Json][] {
  const map = schema[keyword] ?? {}
  // PHP writes an empty object as an empty list.
  if (isJsonObject(map) || (Array.isArray(map) && map.length === 0)) return Object.entries(map)
  throw new Flaw(`\`${keyword}\` is not an object`)
}

/** Also those that say `required: true` of themselves, as parameters do. */
export function requiredNames(schema: JsonObject): string[] {
  const list = typeof schema.required === 'boolean' ? [] : listAt(schema, 'required')
  const listed = asTexts(list)
  if (listed.length < list.length) throw new Flaw('`required` is not a list of names')
  const marked = entriesAt(schema, 'properties').filter(([, it]) => isTrue(asObject(it).required))
  return [...new Set([...listed, ...marked.map(([name]) => name)])]
}

/** `type`, and the keywords that count characters, items or properties. */
export function plainKeywords(schema: JsonObject): SchemaObject {
  for (const flag of ['readOnly', 'writeOnly']) flagAt(schema, flag)
  const types = typeNames(schema)
  const unknown = types.find((name) => !isJsonType(name))
  if (unknown !== undefined) throw new Flaw(`\`type\` is ${unknown}, which JSON Schema does not have`)
  const plain: SchemaObject = types.length > 0 ? { type: types } : {}
  for (const keyword of counts) {
    const count = numberAt(schema, keyword)
    if (count === undefined) continue
    if (!isInteger(count) || Number(count) < 0) throw new Flaw(`\`${keyword}\` is not a count`)
    plain[keyword] = Math.min(Number(count), Number.MAX_SAFE_INTEGER)
  }
  return plain
}
