import { type Json, toPointer } from '../../json/value.js'
import type { MediaType, Operation, Schema } from '../../openapi/types.js'
import { isInRange, isJsonType } from '../../request/media-type.js'

/** The content that the document gives a status, or `undefined` if it has no such status. */
export function contentFor(operation: Operation, status: number): readonly MediaType[] | undefined {
  const responses = operation.responses()
  if (responses.size === 0) return []
  const code = String(status)
  return responses.get(code) ?? responses.get(`${code[0]}XX`) ?? responses.get('default')
}

/** An exact type wins over `type/*`, and that over the widest range. */
export function mediaFor(content: readonly MediaType[], type: string): MediaType | undefined {
  return (
    content.find((media) => media.type === type) ??
    content.find((media) => media.type !== '*/*' && isInRange(type, media.type)) ??
    content.find((media) => media.type === '*/*')
  )
}

/** Whether a successful reply may be JSON under a schema, so that it must arrive whole and readable. */
export function answersJson(operation: Operation): boolean {
  const describesJson = ({ type, schema }: MediaType) =>
    schema !== undefined &&
    (isJsonType(type) || isInRange('application/json', type)) &&
    !isFile(operation, schema)
  for (const [status, content] of operation.responses()) {
    if ((status.startsWith('2') || status === 'default') && content.some(describesJson)) return true
  }
  return false
}

/** A download is described as a binary string, whatever its type turns out to be. */
function isFile({ api }: Operation, schema: Schema): boolean {
  return api.schemas.shape(schema).format === 'binary'
}

export interface Expected {
  /** What is already wrong with the status or the media type. */
  readonly problem?: string
  /** What the body must fit. */
  readonly schema?: Schema
}

/** What the document says of a reply's head. `type` is absent when the reply has no usable Content-Type. */
export function expectedOf(operation: Operation, status: number, type: string | undefined): Expected {
  // Any cache or file server may give these in place of a 200.
  if (status === 304 || status === 206) return {}
  const content = contentFor(operation, status)
  if (content === undefined) return { problem: `the status ${status} is not in the document` }
  if (content.length === 0 || status === 204) return {}
  const media = mediaFor(content, type ?? '')
  if (media === undefined) {
    const declared = content.map((it) => it.type).join(', ')
    return { problem: `the Content-Type is ${type ?? 'missing or unreadable'}, not one of ${declared}` }
  }
  const { schema } = media
  return schema !== undefined && isJsonType(type ?? '') && !isFile(operation, schema) ? { schema } : {}
}

export function schemaProblems({ api }: Operation, schema: Schema, body: Json): string[] {
  const violations = api.schemas.validator(schema, 'response')(body)
  return violations.map(
    ({ path, message }) => `the body${path.length ? ` at ${toPointer(path)}` : ''} ${message}`,
  )
}
