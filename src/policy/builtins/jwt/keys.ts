import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { asArray, asObject, asString, fail } from '../family.js'
import { unmarshal } from '../json/unmarshal.js'
import type { BuiltinContext } from '../types.js'
import type { RegoObject, Value } from '../value/model.js'
import { isAlgorithm } from './algorithms.js'

export interface Key {
  readonly key: KeyObject
  readonly alg: string
  readonly kid: string
}

const members = new Map([
  ['oct', ['k']],
  ['RSA', ['n', 'e']],
  ['EC', ['x', 'y']],
  ['OKP', ['x']],
])
/** A key for one of these is skipped, where a key for an unregistered algorithm spoils its whole set. */
const otherAlgorithms =
  /^(?:none|ES256K|Ed25519|dir|RSA1_5|RSA-OAEP(?:-256|-384|-512)?|ECDH-ES|(?:ECDH-ES\+|PBES2-HS\d{3}\+)?A(?:128|192|256)(?:KW|GCMKW|GCM|CBC-HS\d{3}))$/
const rsaSecrets = ['p', 'q', 'dp', 'dq', 'qi']

function imported(load: () => KeyObject): KeyObject {
  try {
    return load()
  } catch {
    return fail()
  }
}

const optionalText = (jwk: RegoObject, name: string) => asString(jwk.get(name) ?? '')

/** OPA takes either base64 alphabet, with or without padding. */
function keyMaterial(jwk: RegoObject, name: string): string {
  const text = asString(jwk.get(name)).replace(/[\r\n]/g, '')
  const padded = text.includes('=')
  const valid =
    /^(?:[\w-]+|[A-Za-z\d+/]+)={0,2}$/.test(text) && (padded ? text.length % 4 === 0 : text.length % 4 !== 1)
  return valid ? Buffer.from(text, 'base64').toString('base64url') : fail()
}

function importJwk(value: Value): Key {
  const jwk = asObject(value)
  const kty = asString(jwk.get('kty'))
  const secrets =
    kty === 'oct' || jwk.get('d') === undefined ? [] : ['d', ...(kty === 'RSA' ? rsaSecrets : [])]
  const names = [...(members.get(kty) ?? fail()), ...secrets]
  const material = Object.fromEntries(names.map((name) => [name, keyMaterial(jwk, name)]))
  const source = { format: 'jwk', key: { kty, crv: optionalText(jwk, 'crv'), ...material } } as const
  const key = imported(() => {
    if (material.k) return createSecretKey(material.k, 'base64url')
    return secrets.length ? createPrivateKey(source) : createPublicKey(source)
  })
  const alg = optionalText(jwk, 'alg')
  if (jwk.get('alg') !== undefined && !isAlgorithm(alg) && !otherAlgorithms.test(alg)) fail()
  return { key, alg, kid: optionalText(jwk, 'kid') }
}

/** The keys of a JWK set, or a lone JWK. */
export function importJwks(value: Value, context: BuiltinContext): Key[] {
  const keys = asObject(value).get('keys')
  return (keys === undefined ? [value] : asArray(keys)).map((jwk) => {
    context.checkTime()
    return importJwk(jwk)
  })
}

/** One block, and nothing after its last line. */
function importPem(text: string): KeyObject {
  const block = text.slice(text.search(/^-----BEGIN /m))
  const [, label] = /^-----BEGIN (CERTIFICATE|PUBLIC KEY)-----[ \t\r]*\n/.exec(block) ?? fail()
  const end = `\n-----END ${label}-----`
  const endAt = block.indexOf(end)
  if (endAt < 0 || !/^[ \t]*(?:\r?\n)?$/.test(block.slice(endAt + end.length))) fail()
  return imported(() => createPublicKey(block))
}

const parsed = new LRUCache<string, readonly Key[]>({
  max: 64,
  maxSize: 2 ** 20,
  sizeCalculation: (_, text) => text.length,
})

/** A PEM certificate, a PEM public key, a JWK or a JWK set. */
export function verificationKeys(text: string, context: BuiltinContext): readonly Key[] {
  let keys = parsed.get(text)
  if (keys) return keys
  keys = /(?:^|\n)-----BEGIN /.test(text)
    ? [{ key: importPem(text), alg: '', kid: '' }]
    : importJwks(unmarshal(text), context).filter(({ alg }) => alg === '' || isAlgorithm(alg))
  parsed.set(text, keys)
  return keys
}
