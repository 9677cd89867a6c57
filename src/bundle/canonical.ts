// Data is handled as JSON text from file to engine: as objects, a large bundle takes ten times the memory.

const [quote, backslash, comma] = [0x22, 0x5c, 0x2c]

const opens = (code: number) => code === 0x7b || code === 0x5b
const closes = (code: number) => code === 0x7d || code === 0x5d

function stringEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code === quote) return at + 1
    if (code === backslash) at++
  }
  throw new SyntaxError('a string does not end')
}

const unquote = (token: string): string => (token.includes('\\') ? JSON.parse(token) : token.slice(1, -1))

function canonicalString(token: string): string {
  if (!/[\\\p{Cc}\u2028\u2029]/u.test(token)) return token
  const text = JSON.stringify(JSON.parse(token).toWellFormed())
  return text.replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')
}

/** Moves surrogates above all other UTF-16 units, so that `<` orders text as its UTF-8 bytes would. */
function sortKey(key: string): string {
  return key.replace(/[\ud800-\uffff]/g, (unit) => {
    const code = unit.charCodeAt(0)
    return String.fromCharCode(code < 0xe000 ? code + 0x2000 : code - 0x800)
  })
}

/**
 * JSON as OPA writes it for hashing: no white space, keys in UTF-8 order and the last of a repeated one,
 * numbers as they were written. The engine is given this form too, so it reads exactly what was signed.
 * Throws if the text is not JSON.
 */
export function canonicalJson(text: string): string {
  let at = 0
  const word = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y

  function peek(): string | undefined {
    while (text[at] === ' ' || text[at] === '\n' || text[at] === '\r' || text[at] === '\t') at++
    return text[at]
  }

  function expect(found: boolean): void {
    if (!found) throw new SyntaxError(`unexpected character ${at + 1}`)
  }

  function take(mark: string): boolean {
    if (peek() !== mark) return false
    at++
    return true
  }

  function items<T>(read: () => T, end: string): T[] {
    const found: T[] = []
    while (!take(end)) {
      expect(found.length === 0 || take(','))
      found.push(read())
    }
    return found
  }

  function member() {
    expect(peek() === '"')
    const key = value()
    expect(take(':'))
    // Joined rather than concatenated, which would keep every piece alive.
    return { order: sortKey(unquote(key)), text: [key, value()].join(':') }
  }

  function object(): string {
    const members = items(member, '}').sort((a, b) => (a.order < b.order ? -1 : Number(a.order > b.order)))
    const kept = members.filter(({ order }, index) => order !== members[index + 1]?.order)
    return `{${kept.map((it) => it.text).join(',')}}`
  }

  function value(): string {
    if (take('{')) return object()
    if (take('[')) return `[${items(value, ']').join(',')}]`
    const start = at
    if (text[start] === '"') {
      at = stringEnd(text, start)
      return canonicalString(text.slice(start, at))
    }
    word.lastIndex = start
    expect(word.test(text))
    at = word.lastIndex
    return text.slice(start, at)
  }

  const whole = value()
  expect(peek() === undefined)
  return whole
}

export const isObjectText = (text: string) => text.startsWith('{')

/** The keys of a valid object that has no white space, each with the text of its value. */
export function* membersOf(text: string): Generator<[key: string, value: string]> {
  for (let at = 1; at < text.length - 1; at++) {
    const colon = stringEnd(text, at)
    const key = unquote(text.slice(at, colon))
    at = colon + 1
    for (let depth = 0; at < text.length - 1; ) {
      const code = text.charCodeAt(at)
      if (code === comma && depth === 0) break
      depth += Number(opens(code)) - Number(closes(code))
      at = code === quote ? stringEnd(text, at) : at + 1
    }
    yield [key, text.slice(colon + 1, at)]
  }
}
