import { isStrayByte } from '../value/bytes.js'

const printable = /[\p{L}\p{M}\p{N}\p{P}\p{S} ]/u
const shortEscapes: Readonly<Record<number, string>> = {
  7: 'a',
  8: 'b',
  9: 't',
  10: 'n',
  11: 'v',
  12: 'f',
  13: 'r',
}

export const isPrintable = (character: string) => printable.test(character)

const hex = (code: number, width: number) => code.toString(16).padStart(width, '0')

function escapeCharacter(character: string, mark: string, asciiOnly: boolean): string {
  const code = character.codePointAt(0) ?? 0
  if (character === mark || character === '\\') return `\\${character}`
  if (isPrintable(character) && (code < 0x80 || !asciiOnly)) return character
  if (code < 0x80 || isStrayByte(code)) return `\\${shortEscapes[code] ?? `x${hex(code & 0xff, 2)}`}`
  return code < 0x10000 ? `\\u${hex(code, 4)}` : `\\U${hex(code, 8)}`
}

/** Go's `strconv.Quote` and its kin. */
export function goQuote(text: string, mark = '"', asciiOnly = false): string {
  return mark + text.replace(/[^ -~]|["'\\]/gu, (found) => escapeCharacter(found, mark, asciiOnly)) + mark
}

export function canBackquote(text: string): boolean {
  return text.isWellFormed() && !/[^\t -\uffff]|[`\x7f\ufeff]/.test(text)
}
