import { asInteger, asItems, asObject, asString, type Builtin, type Family, fail } from './family.js'
import { checkLimit } from './limits.js'
import { occurrences } from './search.js'
import type { BuiltinContext } from './types.js'
import { fromBytes, toBytes } from './value/bytes.js'
import type { Entry, Value } from './value/model.js'

const asStrings = (value: Value) => (typeof value === 'string' ? [value] : asItems(value).map(asString))

function anyMatch(matches: (text: string, part: string) => boolean): Builtin {
  return ([search, base], context) => {
    const texts = asStrings(search)
    const parts = asStrings(base)
    return texts.some((text) => {
      if (texts.length > 1) context.checkTime()
      return parts.some((part) => matches(text, part))
    })
  }
}

/** `String.split` can take quadratic time with a long delimiter. */
function split(text: string, delimiter: string): string[] {
  if (delimiter === '') return [...text]
  if (delimiter.length <= 16) return text.split(delimiter)
  const parts: string[] = []
  let start = 0
  for (const at of occurrences(text, delimiter)) {
    if (at < start) continue
    parts.push(text.slice(start, at))
    start = at + delimiter.length
  }
  return [...parts, text.slice(start)]
}

function join(parts: readonly string[], delimiter: string): string {
  checkLimit('characters', parts.length * delimiter.length)
  return parts.join(delimiter)
}

const byteText = (value: Value) => toBytes(asString(value)).toString('latin1')

/** Go's `strings.Replacer`: one pass over bytes, where at each the first pair that fits wins. */
function replacePairs(pairs: readonly Entry[], value: Value, context: BuiltinContext): string {
  const text = byteText(value)
  const all = pairs.map(([from, to]) => [byteText(from), byteText(to)] as const)
  const insertion = all[0]?.[0] === '' ? (all.shift()?.[1] ?? '') : ''
  let output = insertion
  for (let at = 0, turn = 0; at < text.length; turn++) {
    if (turn % 16 === 15) context.checkTime()
    const same = text.charAt(at)
    const [from, to] = all.find(([part]) => text.startsWith(part, at)) ?? [same, same]
    output += to + insertion
    checkLimit('characters', output.length)
    at += from.length
  }
  return fromBytes(Buffer.from(output, 'latin1'))
}

export const builtins: Family = {
  concat: ([delimiter, parts]) => join(asItems(parts).map(asString), asString(delimiter)),
  indexof: ([text, part]) =>
    occurrences([...asString(text)], [...(asString(part) || fail())]).next().value ?? -1,
  replace: ([text, from, to], context) => replacePairs([[from, to]], text, context),
  'strings.replace_n': ([pairs, text], context) => replacePairs(asObject(pairs).entries, text, context),
  'strings.any_prefix_match': anyMatch((text, part) => text.startsWith(part)),
  'strings.any_suffix_match': anyMatch((text, part) => text.endsWith(part)),
  'strings.count': ([text, part]) => split(asString(text), asString(part)).length + (part === '' ? 1 : -1),
  'strings.split_n': ([text, delimiter, n]) => {
    const parts = split(asString(text), asString(delimiter))
    const count = asInteger(n)
    return count < 0 ? parts.slice(count) : parts.slice(0, count)
  },
  indexof_n: ([text, part]) => {
    const found = [...occurrences([...asString(text)], [...(asString(part) || fail())])]
    checkLimit('items', found.length)
    return found
  },
  'glob.quote_meta': ([pattern]) => asString(pattern).replace(/[*?\\[\]{}]/g, '\\$&'),
  trace: ([note]) => typeof note === 'string' || fail(),
}
