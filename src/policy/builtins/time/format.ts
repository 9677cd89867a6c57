import { trimZeros } from '../value/number.js'
import { dayNumber, type ZonedTime } from './calendar.js'
import { dayNames, isFraction, monthNames, splitLayout } from './layout.js'

const padded = (value: number, width = 2, filler = '0') => String(value).padStart(width, filler)
const yearDay = ({ year, month, day }: ZonedTime) => dayNumber(year, month, day) - dayNumber(year, 1, 0)

const elements: Readonly<Record<string, (time: ZonedTime) => string | number | undefined>> = {
  '2006': ({ year }) => year,
  '06': ({ year }) => padded(year % 100),
  January: ({ month }) => monthNames[month - 1],
  Jan: ({ month }) => monthNames[month - 1]?.slice(0, 3),
  '1': ({ month }) => month,
  '01': ({ month }) => padded(month),
  Monday: ({ weekday }) => dayNames[weekday],
  Mon: ({ weekday }) => dayNames[weekday]?.slice(0, 3),
  '2': ({ day }) => day,
  _2: ({ day }) => padded(day, 2, ' '),
  '02': ({ day }) => padded(day),
  __2: (time) => padded(yearDay(time), 3, ' '),
  '002': (time) => padded(yearDay(time), 3),
  '15': ({ hour }) => padded(hour),
  '3': ({ hour }) => hour % 12 || 12,
  '03': ({ hour }) => padded(hour % 12 || 12),
  '4': ({ minute }) => minute,
  '04': ({ minute }) => padded(minute),
  '5': ({ second }) => second,
  '05': ({ second }) => padded(second),
  PM: ({ hour }) => (hour < 12 ? 'AM' : 'PM'),
  pm: ({ hour }) => (hour < 12 ? 'am' : 'pm'),
  MST: ({ period }) => period.abbreviation,
}

function formatFraction(element: string, nanosecond: number): string {
  const digits = padded(nanosecond, 9).slice(0, element.length - 1)
  const shown = element.endsWith('9') ? trimZeros(digits) : digits
  return shown && element.charAt(0) + shown
}

function formatOffset(element: string, offset: number): string {
  if (offset === 0 && element.startsWith('Z')) return 'Z'
  const size = Math.abs(offset)
  const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60, size % 60]
  return (offset < 0 ? '-' : '+') + element.slice(1).replace(/\d\d/g, () => padded(parts.shift() ?? 0))
}

function formatElement(element: string, time: ZonedTime): string | number {
  if (isFraction(element)) return formatFraction(element, time.nanosecond)
  return elements[element]?.(time) ?? formatOffset(element, time.period.offset)
}

/** Go's `Time.Format`. */
export function formatTime(time: ZonedTime, layout: string): string {
  return splitLayout(layout)
    .map((part, at) => (at % 2 ? formatElement(part, time) : part))
    .join('')
}
