import { isJsonObject, type Json, type JsonObject } from '../../json/value.js'
import { asObject } from './refs.js'

/** Their values are data, in which `$ref` is a key like any other. */
const dataKeys = new Set(['example', 'examples', 'default', 'enum', 'const', 'x-example', 'x-examples'])

/** Their keys are names that the author chose, so that `default` or `$ref` is no keyword there. */
const nameMaps = new Set([
  ...['properties', 'patternProperties', 'dependentSchemas', 'dependencies', '$defs', 'definitions'],
  ...['schemas', 'responses', 'parameters', 'requestBodies', 'headers', 'encoding', 'securitySchemes'],
])

/** A place that holds a reference, and the URL that it is relative to. */
export interface Mention {
  readonly holder: JsonObject
  readonly key: string
  readonly base: URL
}

/** Finds references, and the schemas that `$id` and `$anchor` give a name. */
export class Survey {
  readonly mentions: Mention[] = []
  /** By URL, with an anchor as its fragment. */
  readonly named = new Map<string, { readonly node: JsonObject; readonly base: URL }>()
  readonly #seen = new Set<Json>()

  /** `$id` is JSON Schema's, which OpenAPI adopted in 3.1. */
  constructor(readonly readsIds: boolean) {}

  add(node: Json | undefined, outer: URL): void {
    if (typeof node !== 'object' || node === null || this.#seen.has(node)) return
    this.#seen.add(node)
    if (Array.isArray(node)) for (const item of node) this.add(item, outer)
    if (!isJsonObject(node)) return
    const base = this.#name(node, outer)
    this.#note(node, base)
    for (const key of Object.keys(node)) {
      const child = node[key]
      if (nameMaps.has(key) && isJsonObject(child) && typeof child.$ref !== 'string') {
        for (const item of Object.values(child)) this.add(item, base)
      } else if (!dataKeys.has(key)) this.add(child, base)
    }
  }

  #name(node: JsonObject, outer: URL): URL {
    const { $id } = node
    let base = outer
    if (this.readsIds && typeof $id === 'string' && !$id.startsWith('#') && URL.canParse($id, outer.href)) {
      base = new URL($id.replace(/#.*/s, ''), outer)
      this.named.set(base.href, { node, base })
    }
    for (const anchor of [node.$anchor, node.$dynamicAnchor]) {
      if (typeof anchor === 'string') this.named.set(`${base.href}#${anchor}`, { node, base })
    }
    return base
  }

  #note(node: JsonObject, base: URL): void {
    if (typeof node.$ref === 'string') this.mentions.push({ holder: node, key: '$ref', base })
    if (typeof node.$dynamicRef === 'string') this.mentions.push({ holder: node, key: '$dynamicRef', base })
    if (!isJsonObject(node.discriminator)) return
    const mapping = asObject(node.discriminator.mapping)
    const places = Object.keys(mapping).map((key) => ({ holder: mapping, key, base }))
    for (const place of [...places, { holder: node.discriminator, key: 'defaultMapping', base }]) {
      const target = place.holder[place.key]
      // Anything else is the name of a schema.
      if (typeof target === 'string' && /[#/]|\.(json|ya?ml)$/.test(target)) this.mentions.push(place)
    }
  }
}
