import { asInteger, asString, asWhole, type Family, fail } from '../family.js'
import { checkLimit } from '../limits.js'
import { isArray, type Value } from '../value/model.js'
import { fitsInt64, fromBigInt } from '../value/number.js'
import { daysInMonth, inZone, toNanoseconds, wallSeconds, type ZonedTime } from './calendar.js'
import { parseDuration } from './duration.js'
import { formatTime } from './format.js'
import { dayNames } from './layout.js'
import { parseTime } from './parse.js'
import { periodAt, type Zone, zoneNamed } from './zone.js'

interface Instant {
  readonly ns: bigint
  readonly zone: Zone
  readonly layout: string
}

/** `ns`, `[ns, zone]` or `[ns, zone, layout]`. */
function asInstant(value: Value): Instant {
  const [time, zone = '', layout = ''] = isArray(value) ? value : [value]
  const ns = asWhole(time)
  return fitsInt64(ns) ? { ns, zone: zoneNamed(asString(zone)), layout: asString(layout) } : fail()
}

function asZoned(value: Value): ZonedTime {
  const { ns, zone } = asInstant(value)
  return inZone(ns, zone)
}

function addDate({ ns, zone }: Instant, years: number, months: number, days: number): Value {
  checkLimit('shift', Math.max(Math.abs(years), Math.abs(months), Math.abs(days)))
  const time = inZone(ns, zone)
  const wall = wallSeconds({
    ...time,
    year: time.year + years,
    month: time.month + months,
    day: time.day + days,
  })
  return toNanoseconds(wall - periodAt(zone, wall - periodAt(zone, wall).offset).offset, time.nanosecond)
}

const dateOf = ({ year, month, day }: ZonedTime) => [year, month, day]
const clockOf = ({ hour, minute, second }: ZonedTime) => [hour, minute, second]

/** Subtracts field by field in the first time's zone, borrowing as on paper. */
function difference(a: Instant, b: Instant): number[] {
  const [first, last] = a.ns < b.ns ? [a, b] : [b, a]
  const [early, late] = [inZone(first.ns, a.zone), inZone(last.ns, a.zone)]
  const from = [...dateOf(early), ...clockOf(early)]
  const to = [...dateOf(late), ...clockOf(late)]
  const bases = [0, 12, daysInMonth(early.year, early.month), 24, 60, 60]
  const parts: number[] = []
  for (let at = 5, borrowed = 0; at >= 0; at--) {
    const part = (to[at] ?? 0) - (from[at] ?? 0) - borrowed
    borrowed = Number(part < 0)
    parts.unshift(part + borrowed * (bases[at] ?? 0))
  }
  return parts
}

export const builtins: Family = {
  'time.now_ns': (_, context) => fromBigInt(context.nowNs),
  'time.parse_ns': ([layout, text]) => parseTime(asString(layout), asString(text)),
  'time.parse_rfc3339_ns': ([text]) => parseTime('RFC3339', asString(text)),
  'time.parse_duration_ns': ([text]) => fromBigInt(parseDuration(asString(text))),
  'time.format': ([value]) => {
    const { ns, zone, layout } = asInstant(value)
    return formatTime(inZone(ns, zone), layout || 'RFC3339Nano')
  },
  'time.date': ([value]) => dateOf(asZoned(value)),
  'time.clock': ([value]) => clockOf(asZoned(value)),
  'time.weekday': ([value]) => asString(dayNames[asZoned(value).weekday]),
  'time.add_date': ([value, years, months, days]) =>
    addDate(asInstant(value), asInteger(years), asInteger(months), asInteger(days)),
  'time.diff': ([a, b]) => difference(asInstant(a), asInstant(b)),
}
