const limits = {
  characters: [2 ** 25, 'characters in a result'],
  items: [2 ** 20, 'items in a result'],
  digits: [2 ** 15, 'digits in a number'],
  pattern: [2 ** 12, 'characters in a pattern or layout'],
  steps: [2 ** 26, 'steps in one search for a pattern'],
  yaml: [2 ** 20, 'characters of YAML'],
  shift: [2 ** 40, 'years, months or days'],
} as const

/**
 * Bounds work that cannot be interrupted, and results that outgrow their arguments. OPA has no such limits, so
 * passing one ends the evaluation: an undefined expression could grant what the server refuses.
 */
export function checkLimit(limit: keyof typeof limits, size: number): void {
  const [most, unit] = limits[limit]
  if (size > most) throw new Error(`a built-in passed its limit of ${most} ${unit}`)
}
