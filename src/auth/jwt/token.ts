import type { JWTVerifyOptions } from 'jose'
import * as errors from 'jose/errors'
import { jwtVerify } from 'jose/jwt/verify'
import { type IssuerSettings, keyAlgorithms, secretAlgorithms } from '../../config/auth.js'
import { parseJson } from '../../json/parse.js'
import { isJsonObject, type JsonObject } from '../../json/value.js'
import type { Refusal } from '../../refusal.js'
import { expired, invalid } from '../verifier.js'
import type { Keys } from './keys.js'

/** The one fault that newer keys could mend. */
export const unknownKey = invalid("none of the issuer's keys signed the token")

const compactForm = /^[\w-]+\.([\w-]+)\.[\w-]+$/
const utf8 = new TextDecoder('utf-8', { fatal: true })

/** A token's claims, not yet verified, with every digit kept. A claim given twice has no one reading. */
export function readClaims(token: string): JsonObject | undefined {
  const payload = compactForm.exec(token)?.[1]
  if (!payload) return undefined
  try {
    const claims = parseJson(utf8.decode(Buffer.from(payload, 'base64url')), { strict: true, depth: 32 })
    return isJsonObject(claims) ? claims : undefined
  } catch {
    return undefined
  }
}

/** A token without `kid` may fit several keys. */
async function verifyWithAny(token: string, keys: Keys, options: JWTVerifyOptions): Promise<unknown> {
  if (keys instanceof Uint8Array) return jwtVerify(token, keys, options)
  return jwtVerify(token, keys, options).catch(async (error) => {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error
    for await (const key of error) {
      try {
        return await jwtVerify(token, key, options)
      } catch (fault) {
        if (!(fault instanceof errors.JWSSignatureVerificationFailed)) throw fault
      }
    }
    throw new errors.JWKSNoMatchingKey()
  })
}

/** In our own words, since some of the library's messages quote the token. */
function explain(error: unknown): Refusal {
  if (error instanceof errors.JWKSNoMatchingKey) return unknownKey
  if (error instanceof errors.JWSSignatureVerificationFailed) return unknownKey
  if (error instanceof errors.JWTExpired) return expired()
  if (error instanceof errors.JOSEAlgNotAllowed) return invalid("the token's algorithm is not accepted")
  if (error instanceof errors.JWTClaimValidationFailed)
    return invalid(
      `the \`${error.claim}\` claim is ${error.reason === 'missing' ? 'missing' : 'not accepted'}`,
    )
  if (error instanceof errors.JOSEError) return invalid(`the token cannot be verified (${error.code})`)
  return invalid("the token's key is broken, or is an RSA key of under 2048 bits")
}

/** Checks signature, issuer, audience and times. Gives the fault, if there is one. */
export function checkToken(
  token: string,
  keys: Keys,
  { issuer, audience = [], algorithms, secret }: IssuerSettings,
  skewMs: number,
): Promise<Refusal | undefined> {
  return verifyWithAny(token, keys, {
    issuer,
    audience,
    algorithms: algorithms ?? (secret ? secretAlgorithms : keyAlgorithms),
    requiredClaims: ['exp'],
    clockTolerance: skewMs / 1000,
  }).then(() => undefined, explain)
}
