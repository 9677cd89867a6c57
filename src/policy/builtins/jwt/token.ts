import { decodeBase64Url } from '../encoding.js'
import { asArray, asObject, asString, fail } from '../family.js'
import { unmarshal } from '../json/unmarshal.js'
import { fromBytes, toBytes } from '../value/bytes.js'
import type { RegoObject, Value } from '../value/model.js'

/** The three parts of a compact JWS, still encoded. */
export interface Token {
  readonly header: string
  readonly payload: string
  readonly signature: string
}

export function splitToken(text: string): Token {
  const parts = text.split('.', 4)
  const [header = '', payload = '', signature = ''] = parts.length === 3 ? parts : fail()
  return { header, payload, signature }
}

export const signedBytes = ({ header, payload }: Token) => toBytes(`${header}.${payload}`)
export const decodePart = (part: string) => fromBytes(decodeBase64Url(part))
export const decodeObject = (part: string) => asObject(unmarshal(decodePart(part)))

export function decodeHeader(token: Token): RegoObject {
  const header = decodeObject(token.header)
  return header.get('enc') === undefined ? header : fail()
}

export interface Parameters {
  readonly alg: string
  readonly kid: string
  readonly cty: string
  /** Whether `crit` names a parameter that is present and that OPA does not know. */
  readonly unknownCritical: boolean
}

const textParameters = ['alg', 'kid', 'cty', 'typ']

function criticalNames(crit: Value | undefined): readonly Value[] {
  if (crit === undefined) return []
  const names = asArray(crit)
  const end = names.findIndex((name) => typeof name !== 'string')
  return names.length === 0 || end === 0 ? fail() : names.slice(0, end < 0 ? undefined : end)
}

export function readParameters(header: RegoObject): Parameters {
  const [alg = '', kid = '', cty = ''] = textParameters.map((name) => {
    const value = header.get(name)
    return value === undefined ? '' : asString(value)
  })
  const unknownCritical = criticalNames(header.get('crit')).some(
    (name) => name !== 'crit' && !textParameters.includes(asString(name)) && header.get(name) !== undefined,
  )
  return { alg, kid, cty, unknownCritical }
}

/** OPA crashes where a token holds another type in place of this text, so there is no answer to match. */
export function expectText(value: Value | undefined, name: string): string | undefined {
  if (value === undefined || typeof value === 'string') return value
  throw new Error(`the token's "${name}" is not a string`)
}
