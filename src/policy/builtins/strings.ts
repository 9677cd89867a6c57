import { asInteger, asItems, asString, type Builtin, type Family, fail } from './family.js'
import { checkLimit } from './limits.js'
import { occurrences } from './search.js'
import type { Value } from './value/model.js'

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

export const builtins: Family = {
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
