import { createSecretKey, type KeyObject } from 'node:crypto'
import { sameBytes } from '../crypto.js'
import { decodeBase64Url } from '../encoding.js'
import { asNumber, asObject, asString, type Builtin, fail } from '../family.js'
import type { BuiltinContext } from '../types.js'
import { toBytes } from '../value/bytes.js'
import { isArray, RegoObject, type Value } from '../value/model.js'
import { compareNumbers } from '../value/number.js'
import { mac, resizeHalves, verifies } from './algorithms.js'
import { type Key, verificationKeys } from './keys.js'
import {
  decodeHeader,
  decodeObject,
  decodePart,
  expectText,
  type Parameters,
  readParameters,
  signedBytes,
  splitToken,
} from './token.js'

/** The key that the token names, else any that does not declare another algorithm. */
function someKey(
  keys: readonly Key[],
  { alg, kid }: Parameters,
  context: BuiltinContext,
  accepts: (key: KeyObject) => boolean,
): boolean {
  const named = kid ? keys.find((key) => key.kid === kid) : undefined
  return (named ? [named] : keys.filter((key) => !key.alg || key.alg === alg)).some(({ key }) => {
    context.checkTime()
    return accepts(key)
  })
}

export function verifyWithSecret(alg: string): Builtin {
  return ([text, secret]) => {
    const token = splitToken(asString(text))
    return sameBytes(
      mac(alg, toBytes(asString(secret)), signedBytes(token)),
      decodeBase64Url(token.signature),
    )
  }
}

export function verifyWithKey(alg: string): Builtin {
  return ([text, certificate], context) => {
    const token = splitToken(asString(text))
    const keys = verificationKeys(asString(certificate), context)
    const signature = decodeBase64Url(token.signature)
    return someKey(keys, readParameters(decodeHeader(token)), context, (key) => {
      const sized = alg.startsWith('ES') ? resizeHalves(signature, key) : signature
      return key.type === 'public' && verifies(alg, key, signedBytes(token), sized, true)
    })
  }
}

interface Constraints {
  readonly keys: readonly Key[]
  readonly alg: string
  readonly iss: string
  readonly aud: string
  readonly seconds: number
}

function readConstraints(given: RegoObject, context: BuiltinContext): Constraints {
  const texts = new Map(
    given.entries.filter(([name]) => name !== 'time').map(([name, value]) => [name, asString(value)]),
  )
  const names = ['cert', 'secret', 'alg', 'iss', 'aud']
  if ([...texts.keys()].some((name) => !names.includes(asString(name)))) fail()
  const [cert, secret, alg = '', iss = '', aud = ''] = names.map((name) => texts.get(name))
  const time = given.get('time')
  const ns = Number(time === undefined ? context.nowNs : asNumber(time))
  if (ns < 0 || ns === Infinity || (cert === undefined) === !secret) fail()
  const keys = secret
    ? [{ key: createSecretKey(toBytes(secret)), alg: '', kid: '' }]
    : verificationKeys(cert ?? '', context)
  return { keys, alg, iss, aud, seconds: ns / 1e9 }
}

function claimsHold(claims: RegoObject, { iss, aud, seconds }: Constraints): boolean {
  if (iss && expectText(claims.get('iss'), 'iss') !== iss) return false
  const [audience = '', exp, nbf] = ['aud', 'exp', 'nbf'].map((name) => claims.get(name))
  if (isArray(audience) ? !audience.includes(aud) : audience !== aud) return false
  if (exp !== undefined && compareNumbers(seconds, asNumber(exp)) >= 0) return false
  return nbf === undefined || compareNumbers(seconds, asNumber(nbf)) >= 0
}

const unverified = [false, new RegoObject([]), new RegoObject([])]

function verifyNested(text: string, constraints: Constraints, context: BuiltinContext): Value {
  const token = splitToken(text)
  const header = decodeHeader(token)
  const parameters = readParameters(header)
  const { alg, cty, unknownCritical } = parameters
  if (!alg || unknownCritical || (constraints.alg && constraints.alg !== alg)) return unverified
  const signature = decodeBase64Url(token.signature)
  const accepts = (key: KeyObject) => verifies(alg, key, signedBytes(token), signature, false)
  if (!someKey(constraints.keys, parameters, context, accepts)) return unverified
  if (/^jwt$/i.test(cty)) return verifyNested(decodePart(token.payload), constraints, context)
  const claims = decodeObject(token.payload)
  return claimsHold(claims, constraints) ? [true, header, claims] : unverified
}

export const decodeVerify: Builtin = ([text, constraints], context) =>
  verifyNested(asString(text), readConstraints(asObject(constraints), context), context)
