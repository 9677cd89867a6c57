import { isJsonObject, type Json, type JsonObject } from '../../json/value.js'
import { asList, asObject, isTrue, type Refs } from '../document/refs.js'
import type { Api } from '../types.js'

export type Direction = 'request' | 'response'

/** What still counts beside a `$ref` before 3.1. By the letter nothing does, but authors mean these. */
const besideRef = ['$ref', 'nullable', 'x-nullable', 'readOnly', 'writeOnly']

export function remembered<K, V>(cache: Map<K, V>, key: K, make: () => V): V {
  if (!cache.has(key)) cache.set(key, make())
  return cache.get(key) as V
}

/** How a document's schemas relate. It passes over flaws, which translating a schema reports. */
export class Graph {
  readonly #ids = new Map<Json, number>()
  readonly #trimmed = new Map<JsonObject, JsonObject>()
  readonly #parts = new Map<Json, readonly JsonObject[]>()
  readonly #hidden = { request: new Map<Json, string[]>(), response: new Map<Json, string[]>() }
  /** Whether schemas are JSON Schema 2020-12, as they are since 3.1. */
  readonly modern: boolean

  constructor(
    readonly refs: Refs,
    version: Api['version'],
  ) {
    this.modern = version >= '3.1'
  }

  id(node: Json): number {
    return remembered(this.#ids, node, () => this.#ids.size)
  }

  /** The keywords of a schema that are in force. */
  keywords(node: JsonObject): JsonObject {
    if (this.modern || node.$ref === undefined || Object.keys(node).length === 1) return node
    const kept = () => Object.entries(node).filter(([key]) => besideRef.includes(key))
    return remembered(this.#trimmed, node, () => Object.fromEntries(kept()))
  }

  isNullable(schema: JsonObject): boolean {
    if (this.modern) return false
    if (isTrue(schema.nullable) || isTrue(schema['x-nullable'])) return true
    return asList(schema.allOf).some((part) => this.standsForNull(part))
  }

  /** 3.0 has no type for null, so generators put a lone `nullable` among the parts or branches of a schema. */
  standsForNull(node: Json): boolean {
    return !this.modern && isJsonObject(node) && isTrue(node.nullable) && Object.keys(node).length === 1
  }

  /** The starting schemas, and all that `$ref`, `allOf` and `further` lead to from them. */
  gather(
    starts: readonly Json[],
    further?: (schema: JsonObject, seen: ReadonlySet<Json>) => Json[],
  ): JsonObject[] {
    const seen = new Set(starts)
    const found: JsonObject[] = []
    for (const node of seen) {
      if (!isJsonObject(node)) continue
      const schema = this.keywords(node)
      found.push(schema)
      const ref = schema.$ref ?? schema.$dynamicRef
      if (typeof ref === 'string') seen.add(this.refs.find(ref) ?? null)
      for (const next of [...asList(schema.allOf), ...(further?.(schema, seen) ?? [])]) seen.add(next)
    }
    return found
  }

  /** The schemas that a value must all satisfy. */
  parts(node: Json): readonly JsonObject[] {
    return remembered(this.#parts, node, () => this.gather([node]))
  }

  /** Whether a property with this schema never travels in this direction. */
  isHidden(node: Json, direction: Direction): boolean {
    const keyword = direction === 'request' ? 'readOnly' : 'writeOnly'
    const { $ref, allOf, [keyword]: flag } = asObject(node)
    if (flag !== undefined || ($ref === undefined && allOf === undefined)) return isTrue(flag)
    return this.parts(node).some((part) => isTrue(part[keyword]))
  }

  hiddenNames(node: JsonObject, direction: Direction): readonly string[] {
    return remembered(this.#hidden[direction], node, () =>
      this.parts(node).flatMap(({ properties }) =>
        Object.entries(asObject(properties)).flatMap(([name, it]) =>
          this.isHidden(it, direction) ? name : [],
        ),
      ),
    )
  }
}
