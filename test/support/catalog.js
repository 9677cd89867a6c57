import { join } from 'node:path'
import { checkConfig } from '#dist/config/check.js'
import { parseJson } from '#dist/json/parse.js'
import { toPointer } from '#dist/json/value.js'
import { loadCatalog } from '#dist/openapi/catalog.js'
import { readTarget } from '#dist/request/target.js'
import { tempFolder } from './files.js'

/** The catalog of some files, of which the first is the document. */
export function catalogOf(files, config = {}) {
  const folder = tempFolder(files)
  const openapi = config.apis ? {} : { openapi: join(folder, Object.keys(files)[0]) }
  return loadCatalog(checkConfig({ ...openapi, ...config }, folder))
}

/** The id of the operation that a request reaches, or the code of its refusal. */
export function reached(catalog, method, target) {
  try {
    return catalog.match(method, readTarget(target, true)).operation.id
  } catch (refusal) {
    return refusal.code
  }
}

/** Gives the violations of some JSON text, each as its pointer and message. */
export function checker(api, schema, direction = 'request') {
  const validate = api.schemas.validator(schema, direction)
  return (text) =>
    validate(parseJson(text)).map(({ path, message }) => `${toPointer(path)} ${message}`.trim())
}

/** An operation that takes a JSON body. */
export const taking = (schema, rest = {}) => ({
  post: { requestBody: { required: true, content: { 'application/json': { schema } } }, ...rest },
})

export const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
