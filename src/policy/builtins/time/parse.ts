import { fail } from '../family.js'
import type { RegoNumber } from '../value/number.js'
import { dayNumber, daysInMonth, toNanoseconds, type WallTime, wallSeconds } from './calendar.js'
import { dayNames, isFraction, monthNames, splitLayout } from './layout.js'
import { periodAt, zoneNamed } from './zone.js'

type Field = 'year' | 'month' | 'day' | 'yearDay' | 'hour' | 'minute' | 'second'

const [loose, two] = [/^\d\d?/, /^\d\d/]
const numeric: Readonly<Record<string, readonly [Field, shape: RegExp, highest: number]>> = {
  '2006': ['year', /^\d{4}/, 9999],
  '1': ['month', loose, 12],
  '01': ['month', two, 12],
  '2': ['day', loose, 99],
  _2: ['day', /^ ?\d\d?/, 99],
  '02': ['day', two, 99],
  __2: ['yearDay', /^ {0,2}\d{1,3}/, 999],
  '002': ['yearDay', /^\d{3}/, 999],
  '15': ['hour', loose, 23],
  '3': ['hour', loose, 12],
  '03': ['hour', two, 12],
  '4': ['minute', loose, 59],
  '04': ['minute', two, 59],
  '5': ['second', loose, 59],
  '05': ['second', two, 59],
}

const anyFraction = /^(?:[.,]\d+)?/
const signedHours = '[+-]0*(?:2[0-3]|1?\\d)(?!\\d)'
const abbreviation = new RegExp(
  `^(?=...)(?:UTC|ChST|MeST|GMT(?:${signedHours})?|${signedHours}|(?:WITA|[A-Z]{3,4}T|[A-Z]{3})(?![A-Z]))`,
  's',
)

/** Go's `time.Parse`, with its leniencies: any run of spaces, and a fraction that the layout does not name. */
class Parser {
  readonly fields: Partial<Record<Field, number>> = {}
  nanosecond = 0
  readonly halves = new Set<string>()
  isUtc = false
  offset: number | undefined
  zoneName: string | undefined

  constructor(public rest: string) {}

  take(shape: RegExp): string {
    const found = shape.exec(this.rest)?.[0] ?? fail()
    this.rest = this.rest.slice(found.length)
    return found
  }

  literal(text: string): void {
    for (const part of text.match(/ +|[^ ]+/g) ?? []) {
      if (part.startsWith(' ')) this.take(/^(?: +|$)/)
      else this.rest = this.rest.startsWith(part) ? this.rest.slice(part.length) : fail()
    }
  }

  name(names: readonly string[], short: boolean): number {
    const spellings = short ? names.map((name) => name.slice(0, 3)) : names
    const found = this.take(new RegExp(`^(?:${spellings.join('|')})`, 'i')).toLowerCase()
    return spellings.findIndex((name) => name.toLowerCase() === found)
  }

  fraction(shape: RegExp): void {
    const digits = this.take(shape).slice(1, 10)
    if (digits) this.nanosecond = Number(digits.padEnd(9, '0'))
  }

  numericZone(element: string): void {
    if (element.startsWith('Z') && this.rest.startsWith('Z')) {
      this.isUtc = Boolean(this.take(/^Z/))
      return
    }
    const text = this.take(new RegExp(`^[+-]${element.slice(1).replace(/\d/g, '\\d')}`))
    const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? []
    if (hours > 24 || minutes > 60 || seconds > 60) fail()
    this.offset = (text.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds)
  }

  element(element: string, next: string | undefined): void {
    const { fields } = this
    const rule = numeric[element]
    if (rule) {
      const [field, shape, highest] = rule
      const value = Number(this.take(shape))
      fields[field] = value > highest || (field === 'month' && value === 0) ? fail() : value
      if (field === 'second' && !isFraction(next)) this.fraction(anyFraction)
    } else if (element === '06') {
      const year = Number(this.take(/^[\d+-]\d/))
      fields.year = year + (year >= 69 ? 1900 : 2000)
    } else if (element === 'MST') {
      this.zoneName = this.take(abbreviation)
      this.isUtc ||= this.zoneName === 'UTC'
    } else if (element.startsWith('Jan')) fields.month = this.name(monthNames, element === 'Jan') + 1
    else if (element.startsWith('Mon')) this.name(dayNames, element === 'Mon')
    else if (/^pm$/i.test(element))
      this.halves.add(this.take(element === 'PM' ? /^[AP]M/ : /^[ap]m/).toLowerCase())
    else if (!isFraction(element)) this.numericZone(element)
    else this.fraction(element.endsWith('9') ? anyFraction : new RegExp(`^[.,]\\d{${element.length - 1}}`))
  }

  date(): [year: number, month: number, day: number] {
    const { year = 0, month, day, yearDay } = this.fields
    if (yearDay === undefined) return [year, month ?? 1, day ?? 1]
    const date = new Date(dayNumber(year, 1, yearDay) * 86_400_000)
    const [itsMonth, itsDay] = [date.getUTCMonth() + 1, date.getUTCDate()]
    const agrees =
      date.getUTCFullYear() === year && (month ?? itsMonth) === itsMonth && (day ?? itsDay) === itsDay
    return agrees ? [year, itsMonth, itsDay] : fail()
  }

  wallTime(): WallTime {
    const [year, month, day] = this.date()
    if (day < 1 || day > daysInMonth(year, month)) fail()
    let { hour = 0, minute = 0, second = 0 } = this.fields
    if (this.halves.has('pm') && hour < 12) hour += 12
    else if (this.halves.has('am') && hour === 12) hour = 0
    return { year, month, day, hour, minute, second, nanosecond: this.nanosecond }
  }
}

/** Go knows only the local zone's abbreviations, and reads any other as UTC. */
function offsetNamed(name: string, seconds: number): number {
  const local = zoneNamed('Local')
  const named = local.filter((period) => period.abbreviation === name)
  const inForce = named.map(({ offset }) => periodAt(local, seconds - offset))
  return (inForce.find((period) => period.abbreviation === name) ?? named[0])?.offset ?? 0
}

export function parseTime(layout: string, text: string): RegoNumber {
  const parser = new Parser(text)
  const parts = splitLayout(layout)
  for (const [at, part] of parts.entries()) {
    if (at % 2) parser.element(part, parts[at + 2])
    else parser.literal(part)
  }
  if (parser.rest) fail()
  const { isUtc, offset, zoneName, nanosecond } = parser
  const seconds = wallSeconds(parser.wallTime())
  const east = isUtc ? 0 : (offset ?? (zoneName ? offsetNamed(zoneName, seconds) : 0))
  return toNanoseconds(seconds - east, nanosecond)
}
