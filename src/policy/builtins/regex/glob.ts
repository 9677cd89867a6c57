import { fail } from '../family.js'
import { checkLimit } from '../limits.js'

const token = /\*\*|\[(!?)(?:(.)-(.)|(?!.-)((?:\\.|[^\\\]])+))\]|\\(.?)|./gsu

const literal = (text: string) =>
  text.replace(/\W/gsu, (found) => `\\x{${found.codePointAt(0)?.toString(16)}}`)

/** The RE2 pattern for a glob. Unlike in the module's own translation, wildcards match line breaks too. */
export function globPattern(glob: string, delimiters: readonly string[]): string {
  checkLimit('pattern', glob.length)
  const one = delimiters.length ? `[^${literal(delimiters.join(''))}]` : '.'
  const wildcards = new Map([
    ['**', '.*'],
    ['*', `${one}*`],
    ['?', one],
  ])
  let [pattern, depth] = ['', 0]
  for (const [text, negated, low = '', high = '', list, escaped] of glob.matchAll(token)) {
    if (negated !== undefined) {
      const members = list ? literal(list.replace(/\\(.)/gsu, '$1')) : `${literal(low)}-${literal(high)}`
      pattern += `[${negated && '^'}${members}]`
    } else if (text === '[') fail()
    else if (text === '{' || (text === '}' && depth > 0)) {
      pattern += text === '{' ? '(?:' : ')'
      depth += text === '{' ? 1 : -1
    } else pattern += text === ',' && depth > 0 ? '|' : (wildcards.get(text) ?? literal(escaped ?? text))
    checkLimit('pattern', pattern.length)
  }
  return `(?s)^${pattern}${')'.repeat(depth)}$`
}
