const exact = new Intl.NumberFormat('en')
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 })
const relative = new Intl.RelativeTimeFormat('en', { numeric: 'auto' })

export const count = (number) => exact.format(number)
export const compact = (number) => (number < 100_000 ? exact : short).format(number)
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? '' : 's'}`
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1)

export const clock = (time, seconds = true) => new Date(time).toTimeString().slice(0, seconds ? 8 : 5)

export const dateTime = (time) =>
  `${new Date(time).toLocaleDateString('en', { dateStyle: 'medium' })}, ${clock(time)}`

export function ago(time, now) {
  const seconds = Math.max(0, (now - new Date(time)) / 1000)
  const units = { day: 86_400, hour: 3600, minute: 60 }
  const [unit, size] = Object.entries(units).find(([, length]) => seconds >= length) ?? ['second', 1]
  return relative.format(-Math.floor(seconds / size), unit)
}

export function duration(nanoseconds) {
  const ms = nanoseconds / 1e6
  if (ms < 1) return `${Math.round(ms * 1000)} µs`
  return ms < 1000 ? `${Number(ms.toFixed(1))} ms` : `${Number((ms / 1000).toFixed(2))} s`
}

/** The revisions of `{name: {revision}}`, each with its name when there are several. */
export function revisions(bundles) {
  const known = Object.entries(bundles).filter(([, { revision }]) => revision)
  return known.map(([name, { revision }]) => (known.length > 1 ? `${name} ${revision}` : revision)).join(', ')
}
