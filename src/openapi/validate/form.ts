import { getOwn, isJsonObject, type Json, type JsonObject, setOwn } from '../../json/value.js'
import { ambiguous } from '../../request/faults.js'
import { checkCharset, isJsonType } from '../../request/media-type.js'
import { readPairs } from '../../request/pairs.js'
import type { Shape, Validator } from '../types.js'
import { FieldSet } from './field-set.js'
import { gather, readField } from './fields.js'
import { type Findings, settle } from './findings.js'
import type { Field, Sent } from './styles.js'
import { type Attempt, isList, isRecord, takesScalar } from './text.js'

/** A field with the media types that its Encoding Object lists. */
export interface FormField extends Field {
  readonly contentTypes: readonly string[]
}

/** How to read named fields into one object: a form, a multipart body or a whole query string. */
export interface Form {
  readonly place: 'body' | 'query'
  readonly shape: Shape | undefined
  readonly set: FieldSet<FormField>
}

/** OpenAPI: a stated style wins over a content type, and objects are JSON when neither is stated. */
function styleOf(shape: Shape, encoding: JsonObject, contentTypes: readonly string[]): string {
  if (typeof encoding.style === 'string') return encoding.style
  if (encoding.explode !== undefined) return 'form'
  const item = isList(shape) ? shape.items : shape
  if (contentTypes.length > 0 && contentTypes.every(isJsonType) && item?.format !== 'binary') return 'json'
  if (!isRecord(item)) return 'form'
  return takesScalar(shape) ? 'deepObject' : 'json'
}

export function makeForm(
  place: Form['place'],
  shape: Shape | undefined,
  encodings: JsonObject | undefined,
  depth: number,
  credentials?: readonly string[],
): Form {
  const fields = [...(shape?.properties ?? [])].map(([name, member]): FormField => {
    const given = encodings && getOwn(encodings, name)
    const encoding = isJsonObject(given) ? given : {}
    const listed = typeof encoding.contentType === 'string' ? encoding.contentType.split(',') : []
    const contentTypes = listed.map((type) => (type.split(';')[0] as string).trim().toLowerCase())
    const style = styleOf(member, encoding, contentTypes)
    const explode = typeof encoding.explode === 'boolean' ? encoding.explode : style === 'form'
    return { place, name, style, explode, shape: member, depth, contentTypes }
  })
  return { place, shape, set: new FieldSet(place, fields, credentials) }
}

/** The pairs of a URL-encoded body. */
export function readFormPairs(bytes: Buffer, charset: string | undefined): readonly Sent[] {
  const text = bytes.toString('latin1')
  // A handler that decodes JSON whatever the Content-Type would find other fields in `{"a":9,"b":"&a=1&"}`.
  if (/^(?:\xef\xbb\xbf)?\s*[{["]/.test(text)) {
    throw ambiguous('body', '', 'is labelled as a form but starts like JSON; correct its Content-Type')
  }
  const isAscii = !/[\x80-\xff]|%[89a-fA-F]/.test(text)
  checkCharset(charset, () => isAscii)
  const pairs = readPairs(text, 'body')
  for (const { name, value } of pairs) if (name === '_charset_') checkCharset(value, () => isAscii)
  return pairs
}

/** Types and validates a form's fields. */
export function readForm(form: Form, pairs: readonly Sent[], validate: Validator, findings: Findings) {
  const { claimed, undeclared, credentials } = form.set.sort(pairs)
  const read = (attempt: Attempt): Json => {
    const record = gather(undeclared, () => form.shape?.additional, attempt)
    for (const [field, sent] of claimed) setOwn(record, field.name, readField(field, sent, attempt))
    return record
  }
  return { values: settle(form.place, [], read, validate, findings) as JsonObject, undeclared, credentials }
}
