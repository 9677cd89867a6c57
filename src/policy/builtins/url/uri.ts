import { isIPv6 } from 'node:net'
import { asString, type Family, fail, succeeds } from '../family.js'
import { RegoObject } from '../value/model.js'
import { percentDecode, percentEncode } from './percent.js'

// This follows Go's `url.Parse`. WHATWG `URL` tidies paths and reads hosts differently.

const hostCharacters = /^[\w.~!$&'()*+,;=:[\]<>"%\x80-\uffff-]*$/

function cut(text: string, at: number): [before: string, after: string] {
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)]
}

/** A host may escape only `%` and bytes outside ASCII. */
function decodeHost(text: string): string {
  return hostCharacters.test(text) && !/%(?!25)[0-7]/.test(text) ? percentDecode(text) : fail()
}

/** A zone may escape only a space and what a host can hold in plain ASCII. */
function decodeZone(text: string): string {
  const zone = percentDecode(text)
  return hostCharacters.test(text) && hostCharacters.test(zone.replaceAll(' ', '')) && !/%[89a-f]/i.test(text)
    ? zone
    : fail()
}

function parseAddressLiteral(literal: string): string {
  const zoneAt = literal.indexOf('%25')
  const address = decodeHost(zoneAt < 0 ? literal : literal.slice(0, zoneAt))
  const zone = zoneAt < 0 ? '' : decodeZone(literal.slice(zoneAt))
  return isIPv6(address) && zone !== '%' ? address + zone : fail()
}

function parseHost(host: string): [hostname: string, port: string] {
  if (host.lastIndexOf('[') > 0) fail()
  if (host.startsWith('[')) {
    const close = host.lastIndexOf(']')
    if (close < 0 || !/^(:\d*)?$/.test(host.slice(close + 1))) fail()
    return [parseAddressLiteral(host.slice(1, close)), host.slice(close + 2)]
  }
  const [name, port] = cut(host, host.lastIndexOf(':'))
  return /^\d*$/.test(port) ? [decodeHost(name), port] : fail()
}

function parseAuthority(authority: string): [hostname: string, port: string] {
  const at = authority.lastIndexOf('@')
  const user = authority.slice(0, at + 1)
  if (!/^[\w.:~!$&'()*+,;=%@-]*$/.test(user)) fail()
  percentDecode(user)
  return parseHost(authority.slice(at + 1))
}

function parseHierarchy(text: string, scheme: string): Record<string, string> {
  const [first = ''] = text.split('/', 1)
  if (first && scheme) return {}
  if (first.includes(':')) fail()
  const hasAuthority = text.startsWith('//') && (scheme !== '' || !text.startsWith('///'))
  const [authority = ''] = hasAuthority ? text.slice(2).split('/', 1) : []
  const [hostname, port] = parseAuthority(authority)
  const rawPath = hasAuthority ? text.slice(authority.length + 2) : text
  const path = percentDecode(rawPath)
  // Go keeps the raw path only when it would have escaped the path differently.
  return {
    hostname,
    port,
    path,
    raw_path: percentEncode(path, /[^\w.~$&+,/:;=@-]/g) === rawPath ? path : rawPath,
  }
}

function parseUri(text: string): RegoObject {
  const [reference, fragment] = cut(text, text.indexOf('#'))
  if (/[^ -~\x80-\uffff]/.test(reference)) fail()
  const scheme = /^[a-z][a-z\d+.-]*(?=:)/i.exec(reference)?.[0].toLowerCase() ?? ''
  const rest = scheme ? reference.slice(scheme.length + 1) : reference
  const [hierarchy, query] = cut(rest, rest.indexOf('?'))
  const parts = {
    scheme,
    ...parseHierarchy(hierarchy, scheme),
    raw_query: query,
    fragment: percentDecode(fragment),
  }
  return new RegoObject(Object.entries(parts).filter(([, part]) => part))
}

export const builtins: Family = {
  'uri.parse': ([text]) => parseUri(asString(text)),
  'uri.is_valid': ([text]) => text !== '' && succeeds(() => parseUri(asString(text))),
}
