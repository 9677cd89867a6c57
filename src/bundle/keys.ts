import { createPrivateKey, createPublicKey, createSecretKey, type KeyObject } from 'node:crypto'
import { LoadError } from '../fault.js'

const curves: Record<string, string> = { ES256: 'prime256v1', ES384: 'secp384r1', ES512: 'secp521r1' }

function mismatch({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject, algorithm: string) {
  const curve = curves[algorithm]
  if (curve) return details?.namedCurve === curve ? undefined : `an EC key on the curve ${curve}`
  return type === 'rsa' && (details?.modulusLength ?? 0) >= 2048
    ? undefined
    : 'an RSA key of 2048 bits or more'
}

/** A key that suits its algorithm, from PEM text or an HMAC secret. `place` is the setting that gave it. */
export function importKey(material: Buffer, algorithm: string, half: 'public' | 'private', place: string) {
  if (algorithm.startsWith('HS')) {
    if (!material.includes('-----BEGIN ')) return createSecretKey(material)
    // Anyone who had the public key could sign with it as a secret.
    throw new LoadError(place, `${algorithm} takes a secret, not a PEM key`, "Name the key's own algorithm.")
  }
  let key: KeyObject
  try {
    key = half === 'public' ? createPublicKey(material) : createPrivateKey(material)
  } catch {
    const remedy =
      half === 'public'
        ? 'Give the PEM text itself, not the path of a file.'
        : 'Give an unencrypted PEM file.'
    throw new LoadError(place, `this is not a ${half} key in PEM form`, remedy)
  }
  const needed = mismatch(key, algorithm)
  if (needed) throw new LoadError(place, `${algorithm} needs ${needed}`, 'Change the algorithm or the key.')
  return key
}
