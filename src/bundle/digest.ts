import { createHash } from 'node:crypto'
import { posix } from 'node:path'
import { canonicalFile } from './data.js'
import type { BundleFile } from './files.js'

/** OPA hashes these by their value, and every other file by its bytes. */
const structured = new Set(['data.json', 'data.yaml', '.manifest'])

/** A file's hash as a bundle's signature lists it. `algorithm` is such as `SHA-256`. */
export function signedDigest(file: BundleFile, algorithm: string): string {
  const content = structured.has(posix.basename(file.name)) ? canonicalFile(file) : file.bytes
  return createHash(algorithm.replace('-', '')).update(content).digest('hex')
}
