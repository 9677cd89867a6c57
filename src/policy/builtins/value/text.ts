import { numberFromText } from '../../../json/value.js'
import { type Entry, isArray, RegoObject, RegoSet, type Value } from './model.js'
import { isNumber, numberText } from './number.js'

const scalarToken = /[^\s,:\]}]+/y
const words = new Map<string, Value>([
  ['null', null],
  ['true', true],
  ['false', false],
  ['set()', new RegoSet([])],
])

class Reader {
  at = 0

  constructor(readonly text: string) {}

  take(character: string): boolean {
    while (this.text[this.at] === ' ') this.at++
    if (this.text[this.at] !== character) return false
    this.at++
    return true
  }

  value(): Value {
    if (this.take('"')) return this.string()
    if (this.take('[')) return this.take(']') ? [] : this.items(this.value(), ']')
    if (!this.take('{')) return this.scalar()
    if (this.take('}')) return new RegoObject([])
    const first = this.value()
    return this.take(':') ? this.object(first) : new RegoSet(this.items(first, '}'))
  }

  scalar(): Value {
    scalarToken.lastIndex = this.at
    const token = scalarToken.exec(this.text)?.[0] ?? this.malformed()
    this.at += token.length
    const word = words.get(token)
    if (word !== undefined) return word
    // Rego allows the literal `.5`, which neither JSON nor the module's parser does.
    const bare = token.startsWith('.') || token.startsWith('-.')
    return numberFromText(bare ? token.replace('.', '0.') : token)
  }

  string(): string {
    const { text, at: start } = this
    let escaped = false
    let end = start
    for (let code = text.charCodeAt(end); code !== 0x22; code = text.charCodeAt(++end)) {
      if (end >= text.length) this.malformed()
      if (code !== 0x5c) continue
      escaped = true
      end++
    }
    this.at = end + 1
    return escaped ? JSON.parse(text.slice(start - 1, end + 1)) : text.slice(start, end)
  }

  items(first: Value, close: string): Value[] {
    const items = [first]
    while (this.take(',')) items.push(this.value())
    return this.take(close) ? items : this.malformed()
  }

  object(firstKey: Value): RegoObject {
    const entries: Entry[] = [[firstKey, this.value()]]
    while (this.take(',')) entries.push([this.value(), this.take(':') ? this.value() : this.malformed()])
    return this.take('}') ? new RegoObject(entries) : this.malformed()
  }

  malformed(): never {
    throw new Error(`the policy passed a malformed value to a built-in, at character ${this.at + 1}`)
  }
}

/** Reads what the module's `opa_value_dump` wrote: JSON, plus sets and keys of any type. */
export function readValue(text: string): Value {
  return new Reader(text).value()
}

/** Writes a value as Rego does, with strings quoted by `quote`. */
export function printValue(value: Value, quote: (text: string) => string): string {
  if (typeof value === 'string') return quote(value)
  if (isNumber(value)) return numberText(value)
  if (value === null || typeof value === 'boolean') return String(value)
  const print = (item: Value) => printValue(item, quote)
  if (isArray(value)) return `[${value.map(print).join(', ')}]`
  if (value instanceof RegoSet) return value.items.length ? `{${value.items.map(print).join(', ')}}` : 'set()'
  return `{${value.entries.map(([key, item]) => `${print(key)}: ${print(item)}`).join(', ')}}`
}

function quoteKeepingBytes(text: string): string {
  return text.isWellFormed() ? JSON.stringify(text) : `"${text.replace(/[^ !#-[\]-\uffff]/g, escapeAscii)}"`
}

const escapeAscii = (character: string) => JSON.stringify(character).slice(1, -1)

/** Text for the module's `opa_value_parse`. Bytes that are not UTF-8 stay unescaped: see `bytes.ts`. */
export function writeValue(value: Value): string {
  return printValue(value, quoteKeepingBytes)
}
