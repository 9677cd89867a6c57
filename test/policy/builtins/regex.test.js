import fc from 'fast-check'
import t from 'tap'
import { agreeWithOpa, generated, joined, listed, mistyped, pieces } from '../../support/oracle.js'

const pattern = pieces(
  [
    'a',
    'b',
    'é',
    '😀',
    '.',
    '*',
    '+',
    '?',
    '|',
    '^',
    '$',
    '\\b',
    '\\d',
    '\\w',
    '\\pL',
    '[^a]',
    '(a)',
    '(?P<n>b|)',
    '(?<m>.)',
    '(?i)',
    '(?m)',
    '(?s)',
    '(?U)',
    '{2}',
    'x*',
    '\\s',
  ],
  4,
).filter((source) => !/(<\w>).*\1/.test(source))
const text = pieces([...'aabAé😀1 \n'], 8)
const template = pieces(['$', '$', '0', '1', '2', '01', 'n', 'é', '{', '}', '-', '\\'], 5)
const notRe2 = [
  '(?=a)',
  '(?<=a)b',
  '(a)\\1',
  '(',
  '[z-a]',
  'a{1001}',
  '\\8',
  '\\Z',
  'a**',
  '[[:alpha:]]',
  '\\Qa.\\E',
  '\\x{1F600}',
  '\\p{Greek}',
  '\\C',
  '\\u0061',
]

await agreeWithOpa(t, [
  ...mistyped('regex.find_n', '[a-c]+', 'ab cc a', 2),
  ...listed(
    'regex.find_n',
    notRe2.map((source) => [source, 'ab a.😀λ', -1]),
  ),
  ...generated('regex.find_n', [pattern, text, fc.integer({ min: -1, max: 3 })], 400),
  ...mistyped('regex.split', ',\\s*', 'a, b,c,'),
  ...generated('regex.split', [pattern, text], 400),
  ...mistyped('regex.replace', 'ann@example', '(\\w+)@(\\w+)', '$2/$1'),
  ...listed('regex.replace', [
    ['ab', '(a)', '$constructor'],
    ['ab', '(?P<7>a)', '$7'],
    ['ab', '(?P<__proto__>a)', '$__proto__!'],
  ]),
  ...generated('regex.replace', [text, pattern, template], 600),
  ...mistyped('regex.template_match', 'urn:foo:{.*}', 'urn:foo:bar', '{', '}'),
  ...listed('regex.template_match', [
    ['<a{2}>.', 'aa.', '<', '>'],
    ['|a|', 'a', '|', '|'],
    ['a', 'a', 'é', '}'],
    ['{a)(b}', 'ab', '{', '}'],
    ['a-b #\0', 'a-b #\0', '{', '}'],
  ]),
  ...generated(
    'regex.template_match',
    [
      joined(['', 'a', '.', 'é', '}'], ['{'], pattern, ['}', '}', '}a', '']),
      pieces([...'abé'], 3),
      fc.constant('{'),
      fc.constant('}'),
    ],
    300,
  ),
])
