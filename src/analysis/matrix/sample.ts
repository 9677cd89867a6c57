import { getOwn, isJsonObject, type Json, JsonNumber, type JsonObject, setOwn } from '../../json/value.js'
import type { Schema, Schemas } from '../../openapi/types.js'
import { objectOf, textsOf } from '../logs/event.js'
import { sampleText } from './text.js'

const deepest = 12
const mostItems = 100
/** Schemas that require each other can branch at every level. */
const mostValues = 5000

const listOf = (value: Json | undefined) => (Array.isArray(value) ? value : [])

const numberOf = (value: Json | undefined) =>
  typeof value === 'number' || value instanceof JsonNumber ? Number(value) : undefined

function joined(one: JsonObject, other: JsonObject): JsonObject {
  const properties = { ...objectOf(one.properties) }
  for (const [name, schema] of Object.entries(objectOf(other.properties))) {
    const earlier = getOwn(properties, name)
    setOwn(properties, name, earlier === undefined ? schema : { allOf: [earlier, schema] })
  }
  return { ...one, ...other, properties, required: [...listOf(one.required), ...listOf(other.required)] }
}

function sampleNumber(schema: JsonObject, isInteger: boolean): number {
  const step = numberOf(schema.multipleOf) || 1
  const bound = (inclusive: Json | undefined, exclusive: Json | undefined, inward: number) => {
    const open = numberOf(exclusive) ?? (exclusive === true ? numberOf(inclusive) : undefined)
    return open === undefined ? numberOf(inclusive) : open + inward
  }
  const margin = isInteger || schema.multipleOf !== undefined ? step / 2 : 0.001
  const least = bound(schema.minimum, schema.exclusiveMinimum, margin) ?? Number.NEGATIVE_INFINITY
  const most = bound(schema.maximum, schema.exclusiveMaximum, -margin) ?? Number.POSITIVE_INFINITY
  const multiples = [Math.ceil(Math.max(least, 1) / step), Math.floor(most / step)]
  return (
    multiples.map((it) => Number((it * step).toPrecision(15))).find((it) => it >= least && it <= most) ??
    least
  )
}

function typeOf(schema: JsonObject): string | undefined {
  const types = textsOf([schema.type ?? null].flat())
  const declared = types.find((type) => type !== 'null') ?? types[0]
  if (declared) return declared
  if (Object.keys(objectOf(schema.properties)).length + listOf(schema.required).length > 0) return 'object'
  return schema.items === undefined ? undefined : 'array'
}

/** How to go about it. A value that fails its schema is tried again in another way. */
interface Way {
  readonly examples: boolean
  /** Which alternative of each `oneOf` or `anyOf`. */
  readonly branch: number
}

function build(schemas: Schemas, root: Json, { examples, branch }: Way): Json {
  let budget = mostValues

  /** One schema that says what `$ref`, `allOf` and one alternative say together. */
  function flattened(node: Json | undefined, depth: number): JsonObject {
    if (!isJsonObject(node) || depth > deepest || budget-- < 0) return {}
    const { allOf, oneOf, anyOf, ...own } = objectOf(schemas.resolve(node))
    const chosen = [oneOf, anyOf].map(listOf).map((list) => list[branch % list.length])
    return [...listOf(allOf), ...chosen]
      .map((part) => flattened(part, depth + 1))
      .reduce((all, part) => joined(part, all), own)
  }

  function sampleObject(schema: JsonObject, depth: number): JsonObject {
    const properties = objectOf(schema.properties)
    const required = textsOf(schema.required)
    const names = new Set(required)
    for (const name of [...Object.keys(properties), 'sample']) {
      if (names.size < (numberOf(schema.minProperties) ?? 0)) names.add(name)
    }
    const members = [...names]
      .map((name) => [name, getOwn(properties, name) ?? schema.additionalProperties] as const)
      .filter(([, member]) => flattened(member, depth).readOnly !== true)
    return Object.fromEntries(members.map(([name, member]) => [name, sample(member, depth + 1)]))
  }

  function sample(node: Json | undefined, depth: number, item = 0): Json {
    const schema = flattened(node, depth)
    const options = listOf(schema.enum).filter((it) => it !== null)
    const example = schema.example ?? listOf(schema.examples)[0] ?? schema.default ?? undefined
    if (schema.const !== undefined) return schema.const
    if (examples && example !== undefined) return example
    if (options.length > 0) return options[item % options.length] as Json
    const type = typeOf(schema)
    if (type === 'object') return sampleObject(schema, depth)
    if (type === 'integer' || type === 'number') return sampleNumber(schema, type === 'integer')
    if (type === 'boolean') return true
    if (type === 'null') return null
    if (type !== 'array') return sampleText(schema)
    const first = listOf(schema.prefixItems ?? schema.items)
    const wanted = Math.max(numberOf(schema.minItems) ?? 0, first.length, depth < 3 ? 1 : 0)
    const length = Math.min(wanted, numberOf(schema.maxItems) ?? mostItems, mostItems)
    return Array.from({ length }, (_, at) => sample(first[at] ?? schema.items, depth + 1, at))
  }

  return sample(root, 0)
}

const ways: readonly Way[] = [0, 1, 2].flatMap((branch) =>
  [true, false].map((examples) => ({ examples, branch })),
)

/** The document's example if it is valid, or else a small value that fits the schema, as far as one is found. */
export function sampleOf(
  schemas: Schemas,
  schema: Schema | undefined,
  example: Json | undefined,
): Json | undefined {
  if (schema === undefined) return example
  try {
    const validate = schemas.validator(schema, 'request')
    if (example !== undefined && validate(example).length === 0) return example
    for (const way of ways) {
      const value = build(schemas, schema, way)
      if (validate(value).length === 0) return value
    }
    return example ?? build(schemas, schema, ways[0] as Way)
  } catch {
    // The gateway's own stages name the schema's flaw when the request gets to them.
    return example
  }
}
