import { RegExpParser } from '@eslint-community/regexpp'
import fc from 'fast-check'
import t from 'tap'
import { compilePattern } from '#dist/openapi/schema/pattern/pattern.js'
import { linearTest } from '#dist/openapi/schema/pattern/re2.js'

const linear = (source) =>
  linearTest(new RegExpParser().parsePattern(source, 0, source.length, { unicode: true }), 'u')

t.test('RE2 gives the answers that ECMAScript gives', async (t) => {
  const atom = fc.constantFrom(
    ...['a', 'é', '😀', '.', '\\s', '\\S', '\\w', '\\D', '\\n', '[^a]', '[^\\s]', '[a-c\\d]', '[^]', '[]'],
    ...['\\p{L}', '\\P{Lu}', '\\p{Script=Latin}', '(a|b)', '(?:a|)', '\\u00a0', '\\.'],
  )
  const piece = fc
    .tuple(atom, fc.constantFrom('', '', '*', '+', '?', '{2}', '{1,2}?'))
    .map((it) => it.join(''))
  const source = fc
    .tuple(
      fc.constantFrom('', '^', '^(?=.*1)', '^(?!a)(?=.{2})', '\\b'),
      fc.array(piece, { maxLength: 3 }),
      fc.constantFrom('', '$'),
    )
    .map((it) => it.flat().join(''))
  const text = fc.string({ unit: fc.constantFrom(...'abA1é😀. \n\r\v\u00a0\u2028'), maxLength: 4 })
  const property = fc.property(source, fc.array(text, { minLength: 20, maxLength: 20 }), (pattern, texts) => {
    const [ours, native] = [linear(pattern), new RegExp(pattern, 'u')]
    return texts.every((it) => ours(it) === native.test(it))
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 400 }))
})

t.test("other dialects keep their author's meaning", async (t) => {
  const cases = [
    ['^[\\w-.]+\\@\\p{L}$', 'a-.@é', 'a,@é'],
    ['\\A\\d+\\z', '12', 'A12z'],
    ['(?i)^abc$', 'ABC', 'abd'],
    ['^\\p{Alnum}[[:digit:]]$', 'a1', 'é1'],
    ['^{a}]$', '{a}]', 'a'],
    ['^(?P<n>a)\\x{62}$', 'ab', 'a'],
    ['^\\Qa.\\E$', 'a.', 'ab'],
    ['^(a)\\1(?<!b)$', 'aa', 'ab'],
    ['^(ab){1,2000}$', 'ab'.repeat(2000), 'ab'.repeat(2001)],
    ['^a$', 'a', 'a\n'],
  ]
  for (const [pattern, good, bad] of cases) {
    const test = compilePattern(pattern)
    t.same([test(good), test(bad)], [true, false], pattern)
  }
})

t.test('long text needs no time limit', async (t) => {
  const text = `${'a'.repeat(200_000)}!`
  for (const pattern of ['^(a+)+$', 'a*a*a*b', '^(?=(a|a)*$).*$', '^[a-z]*$']) {
    t.equal(compilePattern(pattern)(text), false, pattern)
  }
})
