import { checkLimit } from '../limits.js'
import { isTimestamp, resolvePlain } from './scalar.js'

const foldAfter = 80
const lineBreak = /[\r\n\x85\u2028\u2029]/
const unprintable = /[^\n -~\xa0-\ud7ff\ue000-\ufefe\uff00-\ufffd]/
const notPlain = /^(?:---|\.\.\.|[ #,[\]{}&*!|>'"%@`]|[?-](?: |$))|:(?: |$)| #| $/
const sexagesimal = /^[+-]?\d[\d_]*(?::[0-5]?\d)+(?:\.[\d_]*)?$/
const escapes = new Map(
  [...'\0\x07\b\t\n\v\f\r\x1b"\\\x85\xa0\u2028\u2029'].map((character, at) => [
    character,
    '0abtnvfre"\\N_LP'[at],
  ]),
)

function escapeCharacter(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase()
  const [letter, width] = hex.length <= 2 ? ['x', 2] : hex.length <= 4 ? ['u', 4] : ['U', 8]
  return `\\${escapes.get(character) ?? letter + hex.padStart(width, '0')}`
}

function styleOf(text: string, isKey: boolean): 'plain' | 'single' | 'double' | 'literal' {
  if (unprintable.test(text) || / [\n\u2028\u2029]/.test(text)) return 'double'
  if (text.includes('\n')) return isKey || text.endsWith(' ') ? 'double' : 'literal'
  if (resolvePlain(text) !== text || isTimestamp(text) || sexagesimal.test(text)) return 'double'
  if (/[\u2028\u2029] /.test(text)) return 'double'
  return notPlain.test(text) || lineBreak.test(text) ? 'single' : 'plain'
}

export const isSimpleKey = (key: string) => !lineBreak.test(key) && Buffer.byteLength(key) <= 128

/** Lays text out as libyaml does, since a policy may compare or hash the result. */
export class Emitter {
  output = ''
  column = 0
  /** Whether the line so far holds only indentation and the marks `-`, `?` and `:` that open a block. */
  fresh = true
  spaced = true

  put(text: string): void {
    this.output += text
    checkLimit('yaml', this.output.length)
    this.column += text.length
  }

  newLine(mark = '\n'): void {
    this.output += mark
    this.column = 0
    this.fresh = true
  }

  indent(width: number): void {
    if (!this.fresh || this.column > width || (this.column === width && !this.spaced)) this.newLine()
    this.put(' '.repeat(width - this.column))
    this.fresh = this.spaced = true
  }

  /** Writes after a space, unless one is there. */
  word(text: string, opensBlock = false): void {
    this.put(this.spaced ? text : ` ${text}`)
    this.spaced = false
    this.fresh &&= opensBlock
  }

  string(text: string, indent: number, isKey = false): void {
    checkLimit('yaml', text.length)
    const style = styleOf(text, isKey)
    if (style === 'literal') {
      this.literal(text, indent)
      return
    }
    const mark = { plain: '', single: "'", double: '"' }[style]
    this.word(mark)
    const characters = [...text]
    const escapeAll = text.startsWith('\ufeff')
    for (const [at, character] of characters.entries()) {
      const beforeSpace = characters[at + 1] === ' '
      const inside = at > 0 && at < characters.length - 1 && characters[at - 1] !== ' '
      const folds = character === ' ' && !isKey && this.column > foldAfter && inside
      if (
        style === 'double' &&
        (escapeAll || /["\\\n\u2028\u2029]/.test(character) || unprintable.test(character))
      ) {
        this.put(escapeCharacter(character))
      } else if (folds && (style === 'double' || !beforeSpace)) {
        this.indent(indent)
        if (beforeSpace) this.put('\\')
        this.fresh = false
      } else this.character(character === mark ? mark + mark : character, indent)
    }
    this.put(mark)
    this.fresh = this.spaced = false
  }

  character(character: string, indent: number): void {
    if (lineBreak.test(character)) {
      this.newLine(character)
      return
    }
    if (this.column === 0 && this.fresh) this.put(' '.repeat(indent))
    this.put(character)
    this.fresh = false
  }

  literal(text: string, indent: number): void {
    const chomping = !lineBreak.test(text.slice(-1)) ? '-' : lineBreak.test(text.at(-2) ?? '\n') ? '+' : ''
    this.word(`|${/^[ \n\u2028\u2029]/.test(text) ? 2 : ''}${chomping}`)
    this.newLine()
    for (const character of text) this.character(character, indent)
    this.spaced = true
  }
}
