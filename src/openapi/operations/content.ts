import { isJsonObject, type Json, type JsonObject } from '../../json/value.js'
import { asObject, Flaw, flagAt, type Refs } from '../document/refs.js'
import type { MediaType, Operation, Schema } from '../types.js'

export function asSchema(node: Json | undefined): Schema | undefined {
  if (node === undefined || node === null) return undefined
  if (typeof node === 'boolean' || isJsonObject(node)) return node
  throw new Flaw('a `schema` is not an object')
}

export function bareType(type: string): string {
  return (type.split(';')[0] as string).trim().toLowerCase()
}

export function exampleOf(holder: JsonObject, refs: Refs): Json | undefined {
  if (holder.example !== undefined) return holder.example
  const first = asObject(Object.values(asObject(holder.examples))[0])
  const example = typeof first.$ref === 'string' ? asObject(refs.find(first.$ref)) : first
  return example.value ?? example.dataValue ?? holder['x-example']
}

/** Types that differ only in their parameters become one, which takes what either takes. */
function merge(one: MediaType, other: MediaType): MediaType {
  if (one.schema === undefined || other.schema === undefined) return one.schema === undefined ? other : one
  return one.schema === other.schema ? one : { ...one, schema: { anyOf: [one.schema, other.schema] } }
}

export function readContent(content: Json | undefined, refs: Refs): MediaType[] {
  const types = new Map<string, MediaType>()
  for (const [names, node] of Object.entries(refs.object(content ?? {}, '`content`'))) {
    const media = refs.object(node ?? {}, `the media type ${names}`)
    const schema = asSchema(media.schema)
    const encoding = isJsonObject(media.encoding) ? media.encoding : undefined
    const type = bareType(names)
    const read = { type, schema, encoding, example: exampleOf(media, refs) }
    const earlier = types.get(type)
    types.set(type, earlier ? merge(earlier, read) : read)
  }
  return [...types.values()]
}

export function readBody(node: Json | undefined, refs: Refs): Operation['body'] {
  if (node === undefined || node === null) return undefined
  const body = refs.object(node, '`requestBody`')
  return { required: flagAt(body, 'required'), content: readContent(body.content, refs) }
}

/** A response that cannot be read gets a schema that cannot be compiled, so that it never passes unchecked. */
export function readResponses(
  responses: Json | undefined,
  refs: Refs,
  read: (response: JsonObject) => MediaType[],
): Map<string, MediaType[]> {
  const entries = Object.entries(asObject(responses)).filter(([status]) => !status.startsWith('x-'))
  return new Map(
    entries.map(([status, node]) => {
      const key = status === 'default' ? status : status.toUpperCase()
      try {
        return [key, read(refs.object(node ?? {}, `the response ${status}`))]
      } catch (error) {
        if (!(error instanceof Flaw)) throw error
        return [key, [{ type: '*/*', schema: refs.flawed(error), encoding: undefined, example: undefined }]]
      }
    }),
  )
}
