import { z } from 'zod'
import type { JsonPath } from '../json/value.js'
import { configSchema } from './schema.js'

type Node = z.core.JSONSchema.JSONSchema

let cached: Node | undefined

/** The config's JSON Schema, for editors. Flags and hints are read from it too. */
export function configJsonSchema(): Node {
  cached ??= z.toJSONSchema(configSchema('.'), { io: 'input', target: 'draft-7', unrepresentable: 'any' })
  return cached
}

function branches(node: unknown): Node[] {
  if (typeof node !== 'object' || node === null) return []
  const { anyOf, oneOf } = node as Node
  return (anyOf ?? oneOf)?.flatMap(branches) ?? [node as Node]
}

function nodesAt(path: JsonPath): Node[] {
  return path.reduce<Node[]>(
    (nodes, key) =>
      nodes.flatMap((node) => branches(node.properties?.[key] ?? (node.additionalProperties || node.items))),
    [configJsonSchema()],
  )
}

export function knownKeys(path: JsonPath): string[] {
  const entries = nodesAt(path).flatMap((node) => Object.entries(node.properties ?? {}))
  return [...new Set(entries.filter(([, node]) => !(node as Node).not).map(([key]) => key))]
}

/** The JSON types that a key accepts. */
export function typesAt(path: JsonPath): string[] {
  return nodesAt(path).flatMap((node) => node.type ?? [])
}

export interface FlagKey {
  readonly key: string
  readonly description: string
  readonly kind: 'value' | 'boolean' | 'list'
}

/** The top-level keys that a flag or a variable can set: scalars, and lists of text. */
export function flagKeys(): FlagKey[] {
  return Object.entries(configJsonSchema().properties ?? {}).flatMap(([key, node]): FlagKey[] => {
    const description = (node as Node).description ?? ''
    const types = typesAt([key])
    if (types.length === 0 || types.includes('object')) return []
    if (types.includes('array'))
      return typesAt([key, 0]).includes('string') ? [{ key, description, kind: 'list' }] : []
    return [{ key, description, kind: types.includes('boolean') ? 'boolean' : 'value' }]
  })
}
