import { fail } from '../family.js'
import { jsonEntries } from '../json/marshal.js'
import type { BuiltinContext } from '../types.js'
import { isArray, RegoObject, RegoSet, type Value } from '../value/model.js'
import { isNumber, numberText } from '../value/number.js'
import { Emitter, isSimpleKey } from './emitter.js'
import { floatText, resolvePlain } from './scalar.js'

const isLetter = (character: string) => /\p{L}/u.test(character)
const leadingDigits = (characters: readonly string[], from: number) =>
  /^\d*/.exec(characters.slice(from).join(''))?.[0] ?? ''
/** The value of digits in 64 bits, on which only the last 64 digits bear. */
const wrapped = (digits: string) => BigInt.asIntN(64, BigInt(digits.slice(-64)))

/** go-yaml's order of keys: runs of digits by value, and letters after all else. */
function compareKeys(a: readonly string[], b: readonly string[]): number {
  const at = a.findIndex((character, index) => character !== b[index])
  const [left, right] = [a[at], b[at]]
  if (left === undefined || right === undefined) return a.length - b.length
  const byCode = (left.codePointAt(0) ?? 0) - (right.codePointAt(0) ?? 0)
  if (isLetter(left) || isLetter(right)) return Number(isLetter(left)) - Number(isLetter(right)) || byCode
  const before = a.slice(0, at).findLast((character) => character !== '0') ?? ''
  const carried = (left === '0' || right === '0') && /\d/.test(before) ? '1' : ''
  const [x, y] = [leadingDigits(a, at), leadingDigits(b, at)]
  return Number(wrapped(carried + x) - wrapped(carried + y)) || x.length - y.length || byCode
}

/** OPA writes JSON and reads it back as YAML, which refuses some characters and takes U+0085 for a line break. */
function reread(text: string): string {
  if (/[\x7f-\x84\x86-\x9f\ufffe\uffff]/.test(text)) fail()
  const fold = (run: string) =>
    run.includes('\x85') ? '\n'.repeat(run.split('\x85').length - 2) || ' ' : run
  return text.toWellFormed().replace(/[ \x85]+/g, fold)
}

export function writeYaml(root: Value, context: BuiltinContext): string {
  const out = new Emitter()

  const sequence = (items: readonly Value[], indent: number) => {
    if (items.length === 0) out.word('[]')
    for (const item of items) {
      out.indent(indent)
      out.word('-', true)
      write(item, indent + 2)
    }
  }

  const mapping = (object: RegoObject, indent: number) => {
    if (object.entries.length === 0) out.word('{}')
    const entries = jsonEntries(object).map(([key, value]) => ({ key, characters: [...key], value }))
    entries.sort((a, b) => {
      context.checkTime()
      return compareKeys(a.characters, b.characters)
    })
    for (const { key, value } of entries) {
      if (key.includes('\x85')) fail()
      const simple = isSimpleKey(key)
      out.indent(indent)
      if (!simple) out.word('?', true)
      out.string(reread(key), indent + 2, simple)
      if (simple) out.put(':')
      else {
        out.indent(indent)
        out.word(':', true)
      }
      write(value, simple && (isArray(value) || value instanceof RegoSet) ? indent : indent + 2)
    }
  }

  const write = (value: Value, indent: number): void => {
    context.checkTime()
    if (typeof value === 'string') out.string(reread(value), indent || 2)
    else if (isArray(value)) sequence(value, indent)
    else if (value instanceof RegoSet) sequence(value.items, indent)
    else if (value instanceof RegoObject) mapping(value, indent)
    else {
      const scalar = isNumber(value) ? resolvePlain(numberText(value)) : value
      out.word(typeof scalar === 'number' ? floatText(scalar) : String(scalar))
    }
  }

  write(root, 0)
  out.indent(0)
  return out.output
}
