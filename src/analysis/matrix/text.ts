import { type AST, parseRegExpLiteral } from '@eslint-community/regexpp'
import { getOwn, type JsonObject } from '../../json/value.js'
import { toUnicodeMode } from '../../openapi/schema/pattern/dialect.js'

const byFormat: Record<string, string> = {
  'date-time': '2030-01-31T09:00:00Z',
  date: '2030-01-31',
  time: '09:00:00Z',
  duration: 'P1D',
  email: 'sample@example.com',
  'idn-email': 'sample@example.com',
  hostname: 'example.com',
  ipv4: '192.0.2.1',
  ipv6: '2001:db8::1',
  uri: 'https://example.com/',
  url: 'https://example.com/',
  iri: 'https://example.com/',
  uuid: '00000000-0000-4000-8000-000000000000',
  byte: 'c2FtcGxl',
  'json-pointer': '/sample',
  int32: '1',
  int64: '1',
  uint32: '1',
  uint64: '1',
}

const longest = 10_000
const characters = [
  ...'a1A-_.',
  ...Array.from({ length: 95 }, (_, at) => String.fromCharCode(0x20 + at)).reverse(),
]

/** Text that a pattern matches, with `extra.left` characters beyond the least. Assertions are passed over. */
function spell(node: AST.Node, extra: { left: number }): string {
  switch (node.type) {
    case 'Pattern':
    case 'Group':
    case 'CapturingGroup': {
      const { elements = [] } = node.alternatives.find((it) => it.elements.length > 0) ?? {}
      return elements.map((element) => spell(element, extra)).join('')
    }
    case 'Character':
      return String.fromCodePoint(node.value)
    case 'CharacterClass':
    case 'CharacterSet': {
      const set = new RegExp(node.raw, 'u')
      return characters.find((it) => set.test(it)) ?? ''
    }
    case 'Quantifier': {
      const piece = spell(node.element, extra)
      const more = Math.min(node.max - node.min, Math.ceil(Math.max(0, extra.left) / (piece.length || 1)))
      extra.left -= more * piece.length
      return piece.repeat(Math.min(node.min + more, Math.floor(longest / (piece.length || 1))))
    }
    default:
      return ''
  }
}

function matching(pattern: string, length: number): string | undefined {
  try {
    const tree = parseRegExpLiteral(new RegExp(toUnicodeMode(pattern).source, 'u')).pattern
    return spell(tree, { left: length - spell(tree, { left: 0 }).length }).padEnd(length, 'a')
  } catch {
    return undefined
  }
}

/** Text for a string schema, by its pattern, format and length. */
export function sampleText({ pattern, format, minLength, maxLength }: JsonObject): string {
  const least = Math.min(Number(minLength ?? 0) || 1, longest)
  const most = Number(maxLength ?? longest)
  return (
    (typeof format === 'string' ? getOwn(byFormat, format) : undefined) ??
    (typeof pattern === 'string' ? matching(pattern, Math.min(least, most)) : undefined) ??
    'sample'.padEnd(least, 'a').slice(0, most)
  )
}
