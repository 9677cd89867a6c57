import { checkLimit } from '../limits.js'
import { compareStrings, isArray, RegoObject, RegoSet, type Value } from '../value/model.js'
import { isNumber, numberText } from '../value/number.js'

const unicodeEscape = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`

/** As Go's `encoding/json` quotes: safe inside HTML, and with U+FFFD for a byte that is not UTF-8. */
function quote(text: string): string {
  const quoted = JSON.stringify(text).replace(/[<>&\u2028\u2029]/g, unicodeEscape)
  if (text.isWellFormed()) return quoted
  return quoted.replace(/\\(?:udc..|.)/g, (found) => (found.length > 2 ? '\\ufffd' : found))
}

/** An object's entries as JSON sees them: a key that is not a string becomes its JSON text. */
export function jsonEntries(object: RegoObject): [string, Value][] {
  const named = new Map(
    object.entries.map(([key, value]) => [typeof key === 'string' ? key : marshal(key), value]),
  )
  return [...named].sort(([a], [b]) => compareStrings(a, b))
}

/** Go's `json.Marshal`, or with an `indent` its `json.MarshalIndent`. */
export function marshal(root: Value, indent?: string, prefix = ''): string {
  let output = ''
  const emit = (text: string) => {
    output += text
    checkLimit('characters', output.length)
  }
  const members = <T>(
    marks: string,
    items: readonly T[],
    line: string,
    write: (item: T, line: string) => void,
  ) => {
    const inner = line + (indent ?? '')
    for (const [at, item] of items.entries()) {
      emit((at ? ',' : marks.charAt(0)) + inner)
      write(item, inner)
    }
    emit(items.length ? line + marks.charAt(1) : marks)
  }
  const writeEntry = ([key, value]: [string, Value], line: string) => {
    emit(quote(key) + (line ? ': ' : ':'))
    write(value, line)
  }
  const write = (value: Value, line: string): void => {
    if (isArray(value)) members('[]', value, line, write)
    else if (value instanceof RegoSet) members('[]', value.items, line, write)
    else if (value instanceof RegoObject) members('{}', jsonEntries(value), line, writeEntry)
    else emit(typeof value === 'string' ? quote(value) : isNumber(value) ? numberText(value) : String(value))
  }
  write(root, indent === undefined ? '' : `\n${prefix}`)
  return output
}
