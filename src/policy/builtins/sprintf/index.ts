import { asArray, asString, type Family } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'
import type { Value } from '../value/model.js'
import { isNumber, numberText } from '../value/number.js'
import { printValue } from '../value/text.js'
import { goQuote } from './quote.js'
import { formatOperand, goType, type Operand, type Spec } from './verbs.js'

const plain: Spec = { flags: '', width: 0, precision: undefined }
const widest = 1e6

function toOperand(value: Value): Operand {
  if (typeof value === 'string') return value
  if (!isNumber(value)) return printValue(value, goQuote)
  const text = numberText(value)
  if (/^-?\d+$/.test(text)) {
    checkLimit('digits', text.length)
    return BigInt(text)
  }
  return text.includes('.') && Number.isFinite(Number(text)) ? Number(text) : text
}

/** Follows the grammar of Go's `fmt`, which writes its complaints, such as `%!d(MISSING)`, into the result. */
class Printer {
  output = ''
  at = 0
  next = 0
  reordered = false
  badIndex = false

  constructor(
    readonly format: string,
    readonly operands: readonly Operand[],
  ) {}

  take(character: string): boolean {
    if (this.format[this.at] !== character) return false
    this.at++
    return true
  }

  takeWhile(characters: string): string {
    const start = this.at
    while (characters.includes(this.format[this.at] ?? 'end')) this.at++
    return this.format.slice(start, this.at)
  }

  number(): number | undefined {
    const digits = this.takeWhile('0123456789')
    if (Number(digits.slice(0, -1)) <= widest) return digits ? Number(digits) : undefined
    this.at = this.format.length
    return undefined
  }

  /** Reads `[n]`, and says whether it was well formed. */
  index(): boolean {
    if (!this.take('[')) return false
    this.reordered = true
    const close = this.format.length - this.at < 2 ? -1 : this.format.indexOf(']', this.at)
    const digits = close < 0 ? '' : this.format.slice(this.at, close)
    if (close >= 0) this.at = close + 1
    const wellFormed = /^\d+$/.test(digits) && Number(digits.slice(0, -1)) <= widest
    if (wellFormed && Number(digits) >= 1 && Number(digits) <= this.operands.length)
      this.next = Number(digits) - 1
    else this.badIndex = true
    return wellFormed
  }

  /** The operand that a `*` stands for. */
  star(lowest: number, complaint: string): number | undefined {
    const operand = this.operands[this.next]
    if (operand !== undefined) this.next++
    if (typeof operand === 'bigint' && operand >= lowest && operand <= widest) return Number(operand)
    this.output += complaint
    return undefined
  }

  spec(): Spec {
    let flags = [...new Set(this.takeWhile('#0+- '))].join('')
    let indexed = this.index()
    const size = (lowest: number, complaint: string) => {
      if (!this.take('*')) return this.number()
      indexed = false
      return this.star(lowest, complaint)
    }
    const width = size(-widest, '%!(BADWIDTH)')
    if (indexed && width !== undefined) this.badIndex = true
    if (width !== undefined && width < 0) flags += '-'
    let precision: number | undefined
    if (this.at + 1 < this.format.length && this.take('.')) {
      if (indexed) this.badIndex = true
      indexed = this.index()
      const unstated = this.format[this.at] === '*' ? undefined : 0
      precision = size(0, '%!(BADPREC)') ?? unstated
    }
    if (!indexed) this.index()
    return { flags, width: Math.abs(width ?? 0), precision }
  }

  directive(): string {
    this.badIndex = false
    const spec = this.format.charCodeAt(this.at) >= 0x61 ? plain : this.spec()
    const code = this.format.codePointAt(this.at)
    if (code === undefined) return '%!(NOVERB)'
    const verb = String.fromCodePoint(code)
    this.at += verb.length
    if (verb === '%') return verb
    if (this.badIndex) return `%!${verb}(BADINDEX)`
    const operand = this.operands[this.next]
    if (operand === undefined) return `%!${verb}(MISSING)`
    this.next++
    return formatOperand(operand, verb, spec)
  }

  print(context: BuiltinContext): string {
    const { format, operands } = this
    for (let percent = format.indexOf('%'); percent >= 0; percent = format.indexOf('%', this.at)) {
      this.output += format.slice(this.at, percent)
      this.at = percent + 1
      const text = this.directive()
      this.output += text
      checkLimit('characters', this.output.length)
      if (this.output.length > 256) context.checkTime()
    }
    this.output += format.slice(this.at)
    if (this.reordered || this.next >= operands.length) return this.output
    const extra = operands
      .slice(this.next)
      .map((left) => `${goType(left)}=${formatOperand(left, 'v', plain)}`)
    return `${this.output}%!(EXTRA ${extra.join(', ')})`
  }
}

export const builtins: Family = {
  sprintf: ([format, values], context) =>
    new Printer(asString(format), asArray(values).map(toOperand)).print(context),
}
