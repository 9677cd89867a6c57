import { fail } from '../family.js'
import { fitsInt64, fromBigInt, type RegoNumber } from '../value/number.js'
import { type Period, periodAt, type Zone } from './zone.js'

const billion = 1_000_000_000n

/** What a clock on the wall shows. */
export interface WallTime {
  year: number
  /** From 1. */
  month: number
  day: number
  hour: number
  minute: number
  second: number
  nanosecond: number
}

export interface ZonedTime extends WallTime {
  /** From 0, for Sunday. */
  readonly weekday: number
  readonly period: Period
}

export function inZone(ns: bigint, zone: Zone): ZonedTime {
  const fraction = ((ns % billion) + billion) % billion
  const seconds = Number((ns - fraction) / billion)
  const period = periodAt(zone, seconds)
  const date = new Date((seconds + period.offset) * 1000)
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    nanosecond: Number(fraction),
    weekday: date.getUTCDay(),
    period,
  }
}

/** Days since 1970. A month or day out of range carries over. The calendar repeats every 400 years. */
export function dayNumber(year: number, month: number, day: number): number {
  const months = year * 12 + month - 1 - 2000 * 12
  const cycles = Math.floor(months / 4800)
  return cycles * 146_097 + Date.UTC(2000, months - cycles * 4800) / 86_400_000 + day - 1
}

export const daysInMonth = (year: number, month: number) =>
  dayNumber(year, month + 1, 1) - dayNumber(year, month, 1)

/** The Unix seconds of this wall time in UTC. */
export function wallSeconds({ year, month, day, hour, minute, second }: WallTime): number {
  return dayNumber(year, month, day) * 86_400 + hour * 3600 + minute * 60 + second
}

/** Fails outside the years 1677 to 2262, which is all that 64 bits hold. */
export function toNanoseconds(seconds: number, nanosecond: number): RegoNumber {
  const ns = BigInt(seconds) * billion + BigInt(nanosecond)
  return fitsInt64(ns) ? fromBigInt(ns) : fail()
}
