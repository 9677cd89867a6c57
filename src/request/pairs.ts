import { Refusal } from '../refusal.js'
import { badEscape, percentDecode } from './escapes.js'
import { ambiguous, malformed } from './faults.js'
import type { Pair } from './types.js'

/** PHP, qs and Node's querystring read this many and ignore the rest, which the policy would still see. */
export const maxPairs = 1000

const noPairs: readonly Pair[] = []

export function tooManyFields(): Refusal {
  return new Refusal('too_large', `The form has more than ${maxPairs} fields.`)
}

function decode(raw: string): string | undefined {
  return percentDecode(raw.includes('+') ? raw.split('+').join(' ') : raw)
}

/** Reads a query string or a URL-encoded form, given with a character for each byte. */
export function readPairs(text: string, place: 'query' | 'body'): readonly Pair[] {
  if (text === '') return noPairs
  const pieces = text.split('&', maxPairs + 1)
  if (pieces.length > maxPairs) {
    throw place === 'body' ? tooManyFields() : ambiguous(place, '', `has more than ${maxPairs} parameters`)
  }
  const pairs: Pair[] = []
  for (const piece of pieces) {
    if (piece === '') continue
    const equals = piece.indexOf('=')
    const raw = equals === -1 ? '' : piece.slice(equals + 1)
    const name = decode(equals === -1 ? piece : piece.slice(0, equals))
    const value = decode(raw)
    if (name === undefined || value === undefined) throw malformed(place, '', badEscape)
    pairs.push({ name, value, raw })
  }
  return pairs
}

/** Only these two: `trim` would also take U+00A0, and turn another cookie's name into a known one. */
function trimBlanks(text: string): string {
  let start = 0
  let end = text.length
  while (text[start] === ' ' || text[start] === '\t') start++
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--
  return text.slice(start, end)
}

/** Some servers read on to the closing quote, past `;`, and so never see the cookies in between. */
function opensQuote(value: string): boolean {
  return value.startsWith('"') && !/^"(?:[^"\\]|\\.)*"/.test(value)
}

/** Reads a Cookie header. Other sites' scripts write cookies too, so a value that does not decode stays as sent. */
export function readCookies(header: string | undefined): readonly Pair[] {
  if (header === undefined) return noPairs
  const pieces = header.split(';')
  if (pieces.length > maxPairs) throw ambiguous('header', 'cookie', `has more than ${maxPairs} cookies`)
  const pairs: Pair[] = []
  for (const [index, piece] of pieces.entries()) {
    const equals = piece.indexOf('=')
    const name = trimBlanks(equals === -1 ? piece : piece.slice(0, equals))
    const sent = equals === -1 ? '' : trimBlanks(piece.slice(equals + 1))
    if (name === '' && sent === '') continue
    if (index < pieces.length - 1 && opensQuote(sent)) {
      throw ambiguous('header', 'cookie', 'has a ";" inside quotes; write it as %3B')
    }
    const raw = sent.length > 1 && sent.startsWith('"') && sent.endsWith('"') ? sent.slice(1, -1) : sent
    pairs.push({ name, value: percentDecode(raw) ?? raw, raw })
  }
  return pairs
}
