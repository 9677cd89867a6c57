import { decodeBase64Url } from '../encoding.js'
import { asObject, asString, type Family, fail } from '../family.js'
import { marshal } from '../json/marshal.js'
import { unmarshal } from '../json/unmarshal.js'
import type { BuiltinContext } from '../types.js'
import { toBytes } from '../value/bytes.js'
import type { Value } from '../value/model.js'
import { signWith } from './algorithms.js'
import { importJwks } from './keys.js'
import { decodeHeader, decodeObject, decodePart, expectText, splitToken } from './token.js'
import { decodeVerify, verifyWithKey, verifyWithSecret } from './verify.js'

function unquote(text: string): string {
  let end = text.length
  while (text[end - 1] === '"' || text[end - 1] === "'") end--
  return text.slice(0, end).replace(/^["']+/, '')
}

function decode(text: string): Value {
  const token = splitToken(text)
  const header = decodeHeader(token)
  if (expectText(header.get('cty'), 'cty') === 'JWT') return decode(unquote(decodePart(token.payload)))
  return [header, decodeObject(token.payload), decodeBase64Url(token.signature).toString('hex')]
}

function encodeSign(headerText: string, payload: string, jwk: string, context: BuiltinContext): string {
  const { key } = importJwks(unmarshal(jwk), context)[0] ?? fail()
  const header = asObject(unmarshal(headerText))
  const type = header.get('typ')
  if (typeof type !== 'string' || type === 'JWT') unmarshal(payload)
  const signed = [headerText, payload].map((part) => toBytes(part).toString('base64url')).join('.')
  return `${signed}.${signWith(asString(header.get('alg')), key, Buffer.from(signed)).toString('base64url')}`
}

export const builtins: Family = {
  'io.jwt.decode': ([text]) => decode(asString(text)),
  'io.jwt.decode_verify': decodeVerify,
  'io.jwt.encode_sign': ([header, payload, jwk], context) =>
    encodeSign(marshal(header), marshal(payload), marshal(jwk), context),
  'io.jwt.encode_sign_raw': ([header, payload, jwk], context) =>
    encodeSign(asString(header), asString(payload), asString(jwk), context),
  'io.jwt.verify_eddsa': verifyWithKey('EdDSA'),
  ...Object.fromEntries(
    [256, 384, 512].flatMap((bits) => [
      [`io.jwt.verify_hs${bits}`, verifyWithSecret(`HS${bits}`)],
      ...['RS', 'PS', 'ES'].map((kind) => [
        `io.jwt.verify_${kind.toLowerCase()}${bits}`,
        verifyWithKey(kind + bits),
      ]),
    ]),
  ),
}
