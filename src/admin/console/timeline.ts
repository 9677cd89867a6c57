import type { Outcome } from '../../decisions/types.js'

export const outcomes: readonly Outcome[] = ['allowed', 'denied', 'refused', 'error']

const tickMs = 5000
const ticks = (24 * 3600_000) / tickMs

/** The chart's ranges, as the number of bars and the ticks in each. */
export const ranges = { '5m': [60, 1], '1h': [60, 12], '24h': [72, 240] } as const

/** A day of counts by outcome, five seconds to a slot. */
export class Timeline {
  private readonly counts = new Uint32Array(ticks * outcomes.length)
  /** The tick that each slot counts. A slot with an older one is as good as empty. */
  private readonly stamps = new Uint32Array(ticks)

  add(outcome: number, now: number): void {
    const tick = Math.floor(now / tickMs)
    const slot = tick % ticks
    const at = slot * outcomes.length
    if (this.stamps[slot] !== tick) {
      this.stamps[slot] = tick
      this.counts.fill(0, at, at + outcomes.length)
    }
    this.counts[at + outcome] = (this.counts[at + outcome] as number) + 1
  }

  private sum(outcome: number, first: number, length: number): number {
    let sum = 0
    for (let tick = first; tick < first + length; tick++) {
      const slot = tick % ticks
      if (this.stamps[slot] === tick) sum += this.counts[slot * outcomes.length + outcome] as number
    }
    return sum
  }

  /** Each outcome's bars, oldest first. The last one is still filling. */
  read([bars, width]: readonly [number, number], now: number) {
    const first = (Math.floor(now / tickMs / width) - bars + 1) * width
    const series = outcomes.map((name, outcome) => [
      name,
      Array.from({ length: bars }, (_, bar) => this.sum(outcome, first + bar * width, width)),
    ])
    return { start: first * tickMs, step: width * tickMs, series: Object.fromEntries(series) }
  }
}
