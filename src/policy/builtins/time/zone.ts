import { createRequire } from 'node:module'
import { fail } from '../family.js'

export interface Period {
  /** Seconds east of UTC. */
  readonly offset: number
  readonly abbreviation: string
  /** In Unix seconds. */
  readonly until: number
}

/** In order of time. The last never ends. */
export type Zone = readonly Period[]

const utcPeriod: Period = { offset: 0, abbreviation: 'UTC', until: Infinity }
const utc: Zone = [utcPeriod]

const require = createRequire(import.meta.url)
const zones = new Map<string, Zone>([
  ['', utc],
  ['UTC', utc],
])

/** `Intl` will not do: it lacks the abbreviations that layouts print, and ignores the case of names. */
function loadZone(name: string): Zone | undefined {
  const { tz } = require('moment-timezone') as typeof import('moment-timezone')
  const zone = tz.zone(name)
  if (zone?.name !== name) return undefined
  return zone.untils.map((until, at) => ({
    offset: Math.round((zone.offsets[at] ?? 0) * -60),
    abbreviation: zone.abbrs[at] ?? '',
    until: Math.round(until / 1000),
  }))
}

function loadLocalZone(): Zone {
  const name = process.env.TZ?.replace(/^:/, '') ?? new Intl.DateTimeFormat().resolvedOptions().timeZone
  return zones.get(name) ?? loadZone(name) ?? utc
}

/** The zone database loads when the first zone other than UTC is asked for. */
export function zoneNamed(name: string): Zone {
  const zone = zones.get(name) ?? (name === 'Local' ? loadLocalZone() : loadZone(name)) ?? fail()
  zones.set(name, zone)
  return zone
}

export function periodAt(zone: Zone, seconds: number): Period {
  return zone.find((period) => seconds < period.until) ?? utcPeriod
}
