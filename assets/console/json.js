// JSON is laid out as text and never parsed, so that long numbers keep every digit.
import { h, printable } from './dom.js'

const token = /"(?:[^"\\]|\\.)*"|\{\}|\[\]|[{}[\],:]|[^\s"{}[\],:]+/g
const isBracket = (text) => /^[{}[\]]$/.test(text)

/** Whether the array that opens at `at` holds only a few short values. */
function fitsOneLine(tokens, at) {
  const next = tokens.slice(at + 1, at + 24)
  const end = next.findIndex(isBracket)
  return next[end] === ']' && next.slice(0, end).join('').length < 34
}

/** Each token with the white space after it. */
function layOut(text) {
  const tokens = text.match(token) ?? []
  let depth = 0
  let inline = false
  return tokens.map((own, at) => {
    const opens = own === '{' || own === '['
    const closes = tokens[at + 1] === '}' || tokens[at + 1] === ']'
    if (opens) inline = own === '[' && fitsOneLine(tokens, at)
    if (own === ']') inline = false
    depth += Number(opens) - Number(closes)
    const breaks = !inline && (opens || closes || own === ',')
    const space = breaks ? `\n${'  '.repeat(Math.min(depth, 30))}` : own === ',' || own === ':' ? ' ' : ''
    return { text: own, space, isKey: tokens[at + 1] === ':' }
  })
}

export const prettyJson = (text) => printable(layOut(text).reduce((all, it) => all + it.text + it.space, ''))

export function jsonBlock(text, label) {
  const pieces = layOut(text).map(({ text, space, isKey }) => {
    const kind = isKey ? 'key' : text.startsWith('"') ? 'string' : /^[\w-]/.test(text) && 'literal'
    return kind ? [h(`span.${kind}`, text), space] : text + space
  })
  return h('pre.json', { 'aria-label': label, role: 'group' }, pieces)
}
