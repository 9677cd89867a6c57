import { createRequire } from 'node:module'
import type { AST } from '@eslint-community/regexpp'

const require = createRequire(import.meta.url)

export type Test = (text: string) => boolean

const point = (code: number) => `\\x{${code.toString(16)}}`

const range = (low: number, high: number) => `${point(low)}-${point(high)}`

const anything = range(0, 0x10ffff)

const spelledSets = new Map<string, string>()

/** The code points of a set such as `\s` or `\p{Letter}`, which RE2 reads differently or not at all. */
function spellOut(set: string): string {
  const known = spelledSets.get(set)
  if (known !== undefined) return known
  const native = new RegExp(set, 'u')
  const last = /^\\s$/i.test(set) ? 0xffff : 0x10ffff
  let ranges = ''
  for (let code = 0; code <= last; code++) {
    const low = code
    while (code <= last && native.test(String.fromCodePoint(code))) code++
    if (code > low) ranges += range(low, code > last ? 0x10ffff : code - 1)
  }
  spelledSets.set(set, ranges)
  return ranges
}

function member(node: AST.CharacterClassElement): string {
  if (node.type === 'Character') return point(node.value)
  if (node.type === 'CharacterClassRange') return range(node.min.value, node.max.value)
  return /^\\([dDwW]|[pP]\{[LMNPSZ][a-z]?\})$/.test(node.raw) ? node.raw : spellOut(node.raw)
}

/** RE2 counts to 1000. */
function repeat(unit: string, min: number, max: number): string {
  if (min > 1000) return `${unit}{1000}${repeat(unit, min - 1000, max - 1000)}`
  if (max === Number.POSITIVE_INFINITY) return `${unit}{${min},}`
  if (max > 1000) throw new Error('too many optional repeats')
  return `${unit}{${min},${max}}`
}

function write(node: AST.Element, dotAll: boolean): string {
  switch (node.type) {
    case 'Character':
      return point(node.value)
    case 'CharacterSet':
      if (node.kind !== 'any') return `[${member(node)}]`
      return dotAll ? `[${anything}]` : '[^\\n\\r\\x{2028}\\x{2029}]'
    case 'CharacterClass':
      if (node.elements.length === 0) return `[${node.negate ? '' : '^'}${anything}]`
      return `[${node.negate ? '^' : ''}${node.elements.map(member).join('')}]`
    case 'Group':
    case 'CapturingGroup':
      return writeChoice(node.alternatives, dotAll)
    case 'Quantifier':
      return repeat(`(?:${write(node.element, dotAll)})`, node.min, node.max)
    default:
      if (node.type === 'Assertion' && !('alternatives' in node)) return node.raw
      throw new Error('needs backtracking')
  }
}

function writeChoice(alternatives: readonly Pick<AST.Alternative, 'elements'>[], dotAll: boolean): string {
  const written = alternatives.map(({ elements }) => elements.map((it) => write(it, dotAll)).join(''))
  return `(?:${written.join('|')})`
}

/** A pattern in RE2's own syntax, or nothing if it is not one. */
export function compileRe2(source: string): Test | undefined {
  const { RE2JS } = require('re2js') as typeof import('re2js')
  try {
    const compiled = RE2JS.compile(source)
    return (text) => compiled.test(text)
  } catch {
    return undefined
  }
}

const isLookahead = (node: AST.Element | undefined): node is AST.LookaheadAssertion =>
  node?.type === 'Assertion' && node.kind === 'lookahead'

/** Lookaheads right after `^`, the usual way to write password rules, are so many patterns of their own. */
function conditionsOf({ alternatives }: AST.Pattern, flags: string): [source: string, wanted: boolean][] {
  const dotAll = flags.includes('s')
  const [first, ...rest] = alternatives[0]?.elements ?? []
  if (alternatives.length > 1 || first?.raw !== '^' || flags.includes('m')) {
    return [[writeChoice(alternatives, dotAll), true]]
  }
  const conditions: [string, boolean][] = []
  for (let next = rest[0]; isLookahead(next); next = rest[0]) {
    conditions.push([`^${writeChoice(next.alternatives, dotAll)}`, !next.negate])
    rest.shift()
  }
  return [...conditions, [`^${writeChoice([{ elements: rest }], dotAll)}`, true]]
}

/** An ECMAScript pattern with the same meaning in linear time, or nothing if RE2 cannot express it. */
export function linearTest(pattern: AST.Pattern, flags: string): Test | undefined {
  let conditions: [string, boolean][]
  try {
    conditions = conditionsOf(pattern, flags)
  } catch {
    return undefined
  }
  const modes = flags.replace(/[su]/g, '')
  const tests: Test[] = []
  for (const [source, wanted] of conditions) {
    const test = compileRe2(modes ? `(?${modes})${source}` : source)
    if (!test) return undefined
    tests.push((text) => test(text) === wanted)
  }
  return (text) => tests.every((test) => test(text))
}
