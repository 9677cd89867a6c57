import { setTimeout as sleep } from 'node:timers/promises'

/** Polls until `probe` gives something truthy, and returns it. The deadline only ends a test that would hang. */
export async function until(probe, what = probe.toString()) {
  const deadline = Date.now() + 60_000
  let failure
  while (Date.now() < deadline) {
    try {
      const value = await probe()
      if (value) return value
    } catch (error) {
      failure = error
    }
    await sleep(25)
  }
  throw new Error(`gave up waiting for ${what}`, { cause: failure })
}
