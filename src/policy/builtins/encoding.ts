import { asString, type Family, fail, succeeds } from './family.js'
import { fromBytes, toBytes } from './value/bytes.js'

/** Go's decoder skips line breaks, insists on padding and refuses all else; Node's skips whatever it meets. */
function decodePadded(text: string, shape: RegExp): Buffer {
  const compact = text.replace(/[\r\n]/g, '')
  return compact.length % 4 === 0 && shape.test(compact) ? Buffer.from(compact, 'base64') : fail()
}

export const decodeBase64 = (text: string) => decodePadded(text, /^[A-Za-z0-9+/]*={0,2}$/)

export function decodeBase64Url(text: string): Buffer {
  const padding = text.endsWith('=') ? '' : (['', undefined, '==', '='][text.length % 4] ?? fail())
  return decodePadded(text + padding, /^[\w-]*={0,2}$/)
}

function decodeHex(text: string): Buffer {
  return text.length % 2 === 0 && /^[\da-f]*$/i.test(text) ? Buffer.from(text, 'hex') : fail()
}

export const builtins: Family = {
  'base64.decode': ([text]) => fromBytes(decodeBase64(asString(text))),
  'base64.is_valid': ([text]) => succeeds(() => decodeBase64(asString(text))),
  'base64url.decode': ([text]) => fromBytes(decodeBase64Url(asString(text))),
  'base64url.encode_no_pad': ([text]) => toBytes(asString(text)).toString('base64url'),
  'hex.encode': ([text]) => toBytes(asString(text)).toString('hex'),
  'hex.decode': ([text]) => fromBytes(decodeHex(asString(text))),
}
