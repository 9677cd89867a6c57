import { createRequire } from 'node:module'
import type { AST } from '@eslint-community/regexpp'
import { Flaw } from '../../document/refs.js'
import { boundedTest } from './bound.js'
import { toUnicodeMode } from './dialect.js'
import { compileRe2, linearTest, type Test } from './re2.js'

const require = createRequire(import.meta.url)

/** Beyond this, the native engine's stack of places to return to could run out. */
const longestNative = 65_536

const isOneCharacter = ({ type }: AST.Node) => type.startsWith('Character')

/** Anchored, without groups, and with one repeat of open length that little follows: it cannot blow up. */
function isTame({ alternatives }: AST.Pattern): boolean {
  const [first, ...rest] = alternatives[0]?.elements ?? []
  if (alternatives.length > 1 || first?.raw !== '^') return false
  const repeats = rest.filter((node) => node.type === 'Quantifier')
  return (
    rest.every(
      (node) => node.raw === '$' || isOneCharacter(node.type === 'Quantifier' ? node.element : node),
    ) &&
    repeats.filter(({ min, max }) => min !== max).length <= 1 &&
    repeats.every(({ min }) => min <= 64)
  )
}

function parse(pattern: string): { native: RegExp; tree: AST.Pattern; flags: string } | undefined {
  const { RegExpParser } = require('@eslint-community/regexpp') as typeof import('@eslint-community/regexpp')
  const { source, flags } = toUnicodeMode(pattern)
  try {
    // The version is fixed, so that a pattern means the same on every release of Node.
    const tree = new RegExpParser({ ecmaVersion: 2023 }).parsePattern(source, 0, source.length, {
      unicode: true,
    })
    return { native: new RegExp(source, flags), tree, flags }
  } catch {
    return undefined
  }
}

/** Linear in the text wherever RE2 can express the pattern, and under a time limit elsewhere. */
export function compilePattern(pattern: string): Test {
  const parsed = parse(pattern)
  if (!parsed) {
    const test = compileRe2(pattern)
    if (test) return test
    throw new Flaw(`the pattern ${pattern} is not a regular expression`)
  }
  const { native, tree, flags } = parsed
  let safe: Test | undefined
  const tame = !flags.includes('m') && isTame(tree)
  return (text) => {
    if (tame && text.length <= longestNative) return native.test(text)
    safe ??= linearTest(tree, flags) ?? boundedTest(native)
    return safe(text)
  }
}
