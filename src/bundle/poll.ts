import { setTimeout as sleep } from 'node:timers/promises'
import type { BundleSettings } from '../config/bundles.js'
import { periodicDelayMs, retryDelayMs } from '../service/backoff.js'

/** The least time from one poll's start to the next, should a server answer a long poll at once. */
const longPollGapMs = 1000

export interface Polled {
  /** Looks once, and says whether that went well. Never rejects. */
  pull(options: { hold: boolean; signal: AbortSignal }): Promise<boolean>
  longPolling(): boolean
}

export interface Poller {
  /** Breaks off the wait or the held request, and resolves once a fresh poll has ended. */
  now(): Promise<void>
  stop(): Promise<void>
}

/** Polls at once, and then on OPA's schedule. */
export function startPolling(target: Polled, polling: BundleSettings['polling']): Poller {
  let stopped = false
  let round = new AbortController()
  let waiting: (() => void)[] = []
  let failures = 0

  function delayMs(elapsedMs: number): number {
    if (failures > 0) return retryDelayMs(failures, polling.max_delay_seconds * 1000)
    return target.longPolling() ? Math.max(0, longPollGapMs - elapsedMs) : periodicDelayMs(polling)
  }

  async function run(): Promise<void> {
    while (!stopped) {
      round = new AbortController()
      const { signal } = round
      const served = waiting.length
      const began = performance.now()
      // A retry is not held, so that a fault clears as soon as it is over.
      const ok = await target.pull({ hold: served === 0 && failures === 0, signal })
      if (signal.aborted) continue
      for (const resolve of waiting.splice(0, served)) resolve()
      failures = ok ? 0 : failures + 1
      await sleep(delayMs(performance.now() - began), undefined, { signal }).catch(() => {})
    }
    for (const resolve of waiting) resolve()
    waiting = []
  }

  const running = run()
  return {
    async now() {
      if (stopped) return
      round.abort()
      await new Promise<void>((resolve) => waiting.push(resolve))
    },
    stop() {
      stopped = true
      round.abort()
      return running
    },
  }
}
