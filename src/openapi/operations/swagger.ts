import { getOwn, type Json, type JsonObject } from '../../json/value.js'
import { asText, asTexts, Flaw, flagAt } from '../document/refs.js'
import type { MediaType } from '../types.js'
import { asSchema, bareType } from './content.js'

const schemaKeys = [
  ...['type', 'format', 'items', 'enum', 'default', 'pattern', 'minLength', 'maxLength', 'multipleOf'],
  ...['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'minItems', 'maxItems', 'uniqueItems'],
]

const formTypes = ['application/x-www-form-urlencoded', 'multipart/form-data']

const delimitedStyles = { ssv: 'spaceDelimited', pipes: 'pipeDelimited', tsv: 'tabDelimited' }

/** The schema keywords that Swagger 2.0 writes on a parameter itself. */
export function inlineSchema(parameter: JsonObject): JsonObject | undefined {
  if (parameter.type === 'file') return { type: 'string', format: 'binary' }
  const entries = Object.entries(parameter).filter(([key]) => schemaKeys.includes(key))
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

function styleOf(parameter: JsonObject): JsonObject {
  if (parameter.type !== 'array') return {}
  const format = asText(parameter.collectionFormat) ?? 'csv'
  if (format === 'csv' || format === 'multi') return { explode: format === 'multi' }
  const style = getOwn(delimitedStyles, format)
  if (style) return { style, explode: false }
  throw new Flaw(`the parameter ${parameter.name} has an unknown \`collectionFormat\`: ${format}`)
}

function formBody(fields: readonly JsonObject[], consumes: readonly string[]): JsonObject {
  const byName = (read: (field: JsonObject) => Json) =>
    Object.fromEntries(fields.map((field) => [asText(field.name), read(field)]))
  const required = asTexts(fields.map((field) => (flagAt(field, 'required') ? (field.name ?? null) : null)))
  const media = {
    schema: { type: 'object', properties: byName((it) => it.schema ?? inlineSchema(it) ?? {}), required },
    encoding: byName((field) => (field.type === 'array' ? { style: 'form', ...styleOf(field) } : {})),
  }
  const declared = consumes.map(bareType).filter((type) => formTypes.includes(type))
  const implied = fields.some((field) => field.type === 'file') ? formTypes.slice(1) : formTypes
  const types = declared.length > 0 ? declared : implied
  return { required: required.length > 0, content: Object.fromEntries(types.map((type) => [type, media])) }
}

const orJson = (types: readonly string[]) => (types.length > 0 ? types : ['application/json'])

/** Swagger 2.0's parameters, as OpenAPI 3 would write them and the body. */
export function upgradeParameters(
  declared: readonly JsonObject[],
  consumes: readonly string[],
): { parameters: JsonObject[]; requestBody: JsonObject | undefined } {
  const body = declared.find((parameter) => parameter.in === 'body')
  const fields = declared.filter((parameter) => parameter.in === 'formData')
  if (body && fields.length > 0) throw new Flaw('it has both a `body` and a `formData` parameter')
  const parameters = declared
    .filter((parameter) => parameter !== body && parameter.in !== 'formData')
    .map((parameter) => ({ ...parameter, ...styleOf(parameter) }))
  if (!body) return { parameters, requestBody: fields.length > 0 ? formBody(fields, consumes) : undefined }
  const content = Object.fromEntries(orJson(consumes).map((type) => [type, { schema: body.schema ?? null }]))
  return { parameters, requestBody: { required: flagAt(body, 'required'), content } }
}

export function swaggerResponse(response: JsonObject, produces: readonly string[]): MediaType[] {
  const schema = asSchema(response.schema)
  if (schema === undefined) return []
  const types = [...new Set(orJson(produces).map(bareType))]
  return types.map((type) => ({ type, schema, encoding: undefined, example: undefined }))
}
