import { fromPointer } from '../../json/value.js'

type Pointer = readonly string[]

const isSpace = (code: number) => code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09
const isCloser = (code: number) => code === 0x7d || code === 0x5d

/** Walks JSON text that is known to be valid, and copies all of it but the members that pointers name. */
class Redactor {
  private at = 0
  private copied = 0
  private output = ''

  constructor(private readonly text: string) {}

  run(pointers: readonly Pointer[]): string {
    this.value(pointers, 0)
    return this.output + this.text.slice(this.copied)
  }

  private peek(): number {
    while (isSpace(this.text.charCodeAt(this.at))) this.at++
    return this.text.charCodeAt(this.at)
  }

  private drop(from: number, to: number): void {
    this.output += this.text.slice(this.copied, from)
    this.copied = to
  }

  private skipString(): void {
    let code: number
    do {
      code = this.text.charCodeAt(++this.at)
      if (code === 0x5c) this.at++
    } while (code !== 0x22)
    this.at++
  }

  private skipValue(): void {
    let open = 0
    for (let code = this.peek(); this.at < this.text.length; code = this.text.charCodeAt(this.at)) {
      if (open === 0 && (code === 0x2c || isCloser(code) || isSpace(code))) return
      if (code === 0x22) this.skipString()
      else {
        if (code === 0x7b || code === 0x5b) open++
        else if (isCloser(code)) open--
        this.at++
      }
    }
  }

  /** Reads a key and its colon. */
  private key(): string {
    const start = this.at
    this.skipString()
    const token = this.text.slice(start, this.at)
    this.peek()
    this.at++
    return token.includes('\\') ? JSON.parse(token) : token.slice(1, -1)
  }

  private value(pointers: readonly Pointer[], depth: number): void {
    const code = this.peek()
    if (pointers.length > 0 && (code === 0x7b || code === 0x5b)) this.members(code === 0x7b, pointers, depth)
    else this.skipValue()
  }

  private members(keyed: boolean, pointers: readonly Pointer[], depth: number): void {
    let kept = false
    // Each member is taken with the comma before it, which the first one to be kept must lose.
    for (let index = 0, start = ++this.at; !isCloser(this.peek()); index++, start = this.at) {
      const comma = index > 0 ? this.at++ : undefined
      this.peek()
      const name = keyed ? this.key() : String(index)
      const matching = pointers.filter((pointer) => pointer[depth] === '*' || pointer[depth] === name)
      if (matching.some((pointer) => pointer.length === depth + 1)) {
        this.skipValue()
        this.drop(start, this.at)
      } else {
        if (!kept && comma !== undefined) this.drop(start, comma + 1)
        kept = true
        this.value(matching, depth + 1)
      }
    }
    this.at++
  }
}

/**
 * Removes what `pointers` name from valid JSON text. All else stays as it was written: digits, escapes, key
 * order and spacing. A key that is repeated goes every time, and an index counts the items as they came.
 */
export function redact(text: string, pointers: readonly string[]): string {
  return new Redactor(text).run(pointers.map(fromPointer))
}
