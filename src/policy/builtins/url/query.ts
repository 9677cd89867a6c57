import { asItems, asObject, asString, type Family, fail } from '../family.js'
import { jsonEntries } from '../json/marshal.js'
import { checkLimit } from '../limits.js'
import { RegoObject } from '../value/model.js'
import { percentDecode, percentEncode } from './percent.js'

/** Go's `url.ParseQuery` refuses more. */
const mostParameters = 10_000

const encode = (text: string) => percentEncode(text, /[^\w.~ -]/g).replaceAll(' ', '+')
const decode = (text: string) => percentDecode(text.replaceAll('+', ' '))

function encodeObject(object: RegoObject): string {
  let query = ''
  for (const [key, values] of jsonEntries(object)) {
    const name = encode(key)
    for (const value of typeof values === 'string' ? [values] : asItems(values)) {
      query += `&${name}=${encode(asString(value))}`
      checkLimit('characters', query.length)
    }
  }
  return query.slice(1)
}

function decodeObject(query: string): RegoObject {
  const pairs = query.split('&', mostParameters + 1)
  if (pairs.length > mostParameters || query.includes(';')) fail()
  const found = new Map<string, string[]>()
  for (const pair of pairs.filter(Boolean)) {
    const [name = ''] = pair.split('=', 1)
    const key = decode(name)
    const values = found.get(key) ?? []
    values.push(decode(pair.slice(name.length + 1)))
    found.set(key, values)
  }
  return new RegoObject(found)
}

export const builtins: Family = {
  'urlquery.encode': ([text]) => encode(asString(text)),
  'urlquery.decode': ([text]) => decode(asString(text)),
  'urlquery.encode_object': ([object]) => encodeObject(asObject(object)),
  'urlquery.decode_object': ([query]) => decodeObject(asString(query)),
}
