import { LRUCache } from 'lru-cache'
import { type Matcher, RE2JS, RE2JSSyntaxException } from 're2js'
import { fail } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'

const compiled = new LRUCache<string, RE2JS>({
  max: 100,
  maxSize: 100_000,
  sizeCalculation: (pattern) => pattern.programSize(),
})

export function compilePattern(source: string): RE2JS {
  let pattern = compiled.get(source)
  if (pattern) return pattern
  checkLimit('pattern', source.length)
  try {
    pattern = source.isWellFormed() ? RE2JS.compile(source) : fail()
  } catch (error) {
    // Go lets two groups share a name, so that is a limit of ours.
    if (error instanceof RE2JSSyntaxException && !error.message.includes('duplicate')) fail()
    throw error
  }
  compiled.set(source, pattern)
  return pattern
}

/** One search cannot be interrupted, and at worst takes each instruction at each character. */
function patternFor(source: string, text: string): RE2JS {
  const pattern = compilePattern(source)
  checkLimit('steps', pattern.programSize() * text.length)
  return pattern
}

export const isMatch = (source: string, text: string) => patternFor(source, text).test(text)

/** Stops at each match in turn. As in Go, an empty match right after another match does not count. */
export function* matches(source: string, text: string, context: BuiltinContext): Generator<Matcher> {
  const matcher = patternFor(source, text).matcher(text)
  for (let from = 0, lastEnd = -1; from <= text.length && matcher.find(from); ) {
    context.checkTime()
    const end = matcher.end()
    if (end !== lastEnd) yield matcher
    lastEnd = end
    from = end > from ? end : from + ((text.codePointAt(from) ?? 0) > 0xffff ? 2 : 1)
  }
}
