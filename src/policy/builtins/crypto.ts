import { createHash, createHmac, timingSafeEqual } from 'node:crypto'
import { asString, type Builtin, type Family } from './family.js'
import { toBytes } from './value/bytes.js'

const hash =
  (algorithm: string): Builtin =>
  ([text]) =>
    createHash(algorithm)
      .update(toBytes(asString(text)))
      .digest('hex')

const hmac =
  (algorithm: string): Builtin =>
  ([text, key]) =>
    createHmac(algorithm, toBytes(asString(key)))
      .update(toBytes(asString(text)))
      .digest('hex')

export function sameBytes(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b)
}

export const builtins: Family = {
  'crypto.md5': hash('md5'),
  'crypto.sha1': hash('sha1'),
  'crypto.sha256': hash('sha256'),
  'crypto.hmac.md5': hmac('md5'),
  'crypto.hmac.sha1': hmac('sha1'),
  'crypto.hmac.sha256': hmac('sha256'),
  'crypto.hmac.sha512': hmac('sha512'),
  'crypto.hmac.equal': ([a, b]) => sameBytes(toBytes(asString(a)), toBytes(asString(b))),
}
