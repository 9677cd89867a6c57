/** How long OPA waits after this many failures in a row: not at all, then 160 ms, 256 ms and so on, ± 20 %. */
export function retryDelayMs(failures: number, maxDelayMs: number): number {
  if (failures <= 1) return 0
  return Math.min(100 * 1.6 ** (failures - 1), maxDelayMs) * (0.8 + 0.4 * Math.random())
}

/** How long OPA waits after a success: a random time in the range, so that a fleet spreads out. */
export function periodicDelayMs(range: { min_delay_seconds: number; max_delay_seconds: number }): number {
  const { min_delay_seconds: least, max_delay_seconds: most } = range
  return 1000 * (least + Math.random() * (most - least))
}
