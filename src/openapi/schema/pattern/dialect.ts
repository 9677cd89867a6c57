/** POSIX's and Java's named classes, as the inside of a character class. */
const namedClasses = new Map(
  Object.entries({
    all: '\\s\\S',
    alnum: 'a-zA-Z0-9',
    alpha: 'a-zA-Z',
    ascii: '\\x00-\\x7f',
    blank: ' \\t',
    cntrl: '\\x00-\\x1f\\x7f',
    digit: '0-9',
    graph: '!-~',
    ld: '\\p{L}\\p{Nd}',
    lower: 'a-z',
    print: ' -~',
    punct: '!-\\/:-@\\[-`\\{-~',
    space: ' \\t-\\r',
    upper: 'A-Z',
    xdigit: '0-9a-fA-F',
  }),
)

const codePoint = (character: string) => `\\u{${(character.codePointAt(0) as number).toString(16)}}`

function isValid(source: string): boolean {
  try {
    return Boolean(new RegExp(source, 'u'))
  } catch {
    return false
  }
}

function property(token: string, inClass: boolean): string {
  const [, letter = '', name = ''] = /^\\(.)\{?(?:Is)?([^}]*)/.exec(token) ?? []
  const members = namedClasses.get(name.toLowerCase())
  if (members && !inClass) return `[${letter === 'P' ? '^' : ''}${members}]`
  if (members && letter === 'p') return members
  return [name, `Script=${name}`].map((it) => `\\${letter}{${it}}`).find(isValid) ?? token
}

function rewriteEscape(token: string, inClass: boolean): string {
  const letter = token.slice(1)
  if (/^p./i.test(letter)) return property(token, inClass)
  if (letter.startsWith('x{')) return `\\u${letter.slice(1)}`
  if (/^0\d/.test(letter)) return codePoint(String.fromCharCode(Number.parseInt(letter, 8)))
  if (letter === 'A' && !inClass) return '^'
  if (/^z$/i.test(letter) && !inClass) return '$'
  // An unknown letter is left to fail: other dialects give it a meaning that a literal would not have.
  return /^[a-z\d]/i.test(letter) ? token : codePoint(letter)
}

const escapes = String.raw`\\[pP]\{[^}]*\}|\\[pP][A-Z]|\\[ux]\{[\da-fA-F]+\}|\\0[0-7]{1,2}|\\.`
const classTokens = new RegExp(String.raw`${escapes}|\[:\w+:\]|.`, 'gsu')
const tokens = new RegExp(
  String.raw`${escapes}|\[(?:\[:\w+:\]|\\.|[^\]\\])*\]|\(\?P<|\{\d+(?:,\d*)?\}|[{}\]]`,
  'gsu',
)

function rewriteClass(inside: string): string {
  const members = inside.match(classTokens) ?? []
  const isSet = (token = '') => /^(\\[dwsp]|\[:)/i.test(token)
  const rewritten = members.map((token, index) => {
    if (token === '-' && (isSet(members[index - 1]) || isSet(members[index + 1]))) return '\\-'
    if (token.startsWith('[:')) return namedClasses.get(token.slice(2, -2)) ?? `\\p{${token}}`
    return token.startsWith('\\') ? rewriteEscape(token, true) : token
  })
  return `[${rewritten.join('')}]`
}

/**
 * A pattern as ECMAScript's Unicode mode needs it. Documents also hold the older mode's liberties, such as
 * `\-` and `[\w-.]`, and the habits of the language that the API is written in, such as `\A` and `(?i)`.
 */
export function toUnicodeMode(pattern: string): { source: string; flags: string } {
  const [prefix = '', anchor = '', flags = ''] = /^(\^?)\(\?([ims]+)\)/.exec(pattern) ?? []
  const source = (anchor + pattern.slice(prefix.length)).replace(tokens, (token) => {
    if (token.length === 1) return `\\${token}`
    if (token.startsWith('\\')) return rewriteEscape(token, false)
    if (token.startsWith('[')) return rewriteClass(token.slice(1, -1))
    return token === '(?P<' ? '(?<' : token
  })
  return { source, flags: `${flags}u` }
}
