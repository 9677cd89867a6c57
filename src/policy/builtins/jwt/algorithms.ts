import { constants, createHmac, type KeyObject, sign, verify } from 'node:crypto'
import { sameBytes } from '../crypto.js'
import { fail } from '../family.js'

const keyTypes: Readonly<Record<string, string>> = { RS: 'rsa', PS: 'rsa', ES: 'ec', Ed: 'ed25519' }

export const isAlgorithm = (alg: string) => /^(?:[HRPE]S(?:256|384|512)|EdDSA)$/.test(alg)

const hashOf = (alg: string) => (alg === 'EdDSA' ? null : `sha${alg.slice(2)}`)

function suits(alg: string, key: KeyObject): boolean {
  if (!isAlgorithm(alg)) return false
  if (alg.startsWith('HS')) return key.type === 'secret'
  // Go refuses shorter RSA keys.
  return (
    key.asymmetricKeyType === keyTypes[alg.slice(0, 2)] &&
    (key.asymmetricKeyDetails?.modulusLength ?? 1024) >= 1024
  )
}

function withScheme(alg: string, key: KeyObject, saltLength: number) {
  if (alg.startsWith('PS')) return { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength }
  return { key, dsaEncoding: 'ieee-p1363' } as const
}

export function mac(alg: string, key: KeyObject | Buffer, data: Buffer): Buffer {
  return createHmac(`sha${alg.slice(2)}`, key)
    .update(data)
    .digest()
}

export function signWith(alg: string, key: KeyObject, data: Buffer): Buffer {
  if (alg.startsWith('HS') && key.asymmetricKeyType === 'ed25519')
    throw new Error(`an Ed25519 key cannot sign ${alg}`)
  if (!suits(alg, key) || key.type === 'public') fail()
  if (key.type === 'secret') return mac(alg, key, data)
  return sign(hashOf(alg), data, withScheme(alg, key, constants.RSA_PSS_SALTLEN_DIGEST))
}

const curveBytes: Readonly<Record<string, number>> = {
  prime256v1: 32,
  secp384r1: 48,
  secp521r1: 66,
  secp224r1: 28,
}
const sizeOn = (key: KeyObject) => curveBytes[key.asymmetricKeyDetails?.namedCurve ?? ''] ?? 0

/** The signature as the curve sizes it. `io.jwt.verify_es*` halves one of any length into two integers. */
export function resizeHalves(signature: Buffer, key: KeyObject): Buffer {
  const middle = signature.length >> 1
  const halves = [signature.toString('hex', 0, middle), signature.toString('hex', middle)]
  return Buffer.from(
    halves.map((half) => half.replace(/^(?:00)+/, '').padStart(sizeOn(key) * 2, '0')).join(''),
    'hex',
  )
}

export function verifies(
  alg: string,
  key: KeyObject,
  data: Buffer,
  signature: Buffer,
  anySalt: boolean,
): boolean {
  if (!suits(alg, key)) return false
  if (key.type === 'secret') return sameBytes(mac(alg, key, data), signature)
  if (alg.startsWith('ES') && signature.length !== sizeOn(key) * 2) return false
  const saltLength = anySalt ? constants.RSA_PSS_SALTLEN_AUTO : constants.RSA_PSS_SALTLEN_DIGEST
  return verify(hashOf(alg), data, withScheme(alg, key, saltLength), signature)
}
