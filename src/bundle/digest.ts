import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import { isJsonObject, type Json } from '../json/value.js'
import { parseFile, wellFormedJson } from './data.js'
import type { BundleFile } from './files.js'

/** OPA hashes these by their value, and every other file by its bytes. */
const structured = new Set(['data.json', 'data.yaml', '.manifest'])

/** JSON as OPA writes it for hashing: keys in UTF-8 order, numbers as they were written, no white space. */
export function canonicalJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`
  if (!isJsonObject(value)) {
    return wellFormedJson(value).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')
  }
  const members = Object.entries(value)
    .map(([key, member]) => ({ order: Buffer.from(key).toString('latin1'), key, member }))
    .sort((one, other) => (one.order < other.order ? -1 : Number(one.order > other.order)))
  return `{${members.map(({ key, member }) => `${canonicalJson(key)}:${canonicalJson(member)}`).join(',')}}`
}

/** A file's hash as a bundle's signature lists it. `algorithm` is such as `SHA-256`. */
export function signedDigest(file: BundleFile, algorithm: string): string {
  const content = structured.has(posix.basename(file.name)) ? canonicalJson(parseFile(file)) : file.bytes
  return createHash(algorithm.replace('-', '')).update(content).digest('hex')
}
