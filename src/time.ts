const rfc3339 = /^(\d{4}-\d\d-\d\d)(T\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/

/** An RFC 3339 time in nanoseconds since the epoch, if it is one. */
export function parseTimeNs(time: string): bigint | undefined {
  const [, day = '', seconds, fraction = '', zone] = rfc3339.exec(time) ?? []
  const ms = Date.parse(`${day}${seconds}${zone}`)
  // `Date` takes 30 February for a day in March.
  if (Number.isNaN(ms) || new Date(day).getUTCDate() !== Number(day.slice(8))) return undefined
  return BigInt(ms) * 1_000_000n + BigInt(fraction.padEnd(9, '0'))
}
