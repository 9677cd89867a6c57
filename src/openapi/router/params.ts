import { Refusal } from '../../refusal.js'
import type { Match } from '../types.js'
import { needlessEscape } from './readings.js'
import { splitSegment } from './template.js'
import type { Route } from './tree.js'

/** Where an offset in a decoded segment lies in the segment as it was sent. */
function rawOffset(raw: string, text: string, offset: number): number {
  if (raw === text) return offset
  let at = 0
  for (let bytes = Buffer.byteLength(text.slice(0, offset)); bytes > 0; bytes--) at += raw[at] === '%' ? 3 : 1
  return at
}

function splitRaw(literals: readonly string[], raw: string, text: string): string[] {
  const spans = (splitSegment(literals, text) ?? []).map(([start, end]) => ({
    start: rawOffset(raw, text, start),
    end: rawOffset(raw, text, end),
  }))
  return spans.map(({ start, end }, index) => {
    const separator = raw.slice(spans[index - 1]?.end ?? start, start)
    if (separator.search(needlessEscape) < 0) return raw.slice(start, end)
    const detail = 'An escaped character in the path could be part of a value or separate two values.'
    throw new Refusal('ambiguous_request', detail)
  })
}

export function paramsOf(route: Route, rawPath: readonly string[], path: readonly string[]): Match['params'] {
  const params: Match['params'][number][] = []
  route.segments.forEach(({ literals, names }, segment) => {
    if (names.length === 0) return
    const raw = rawPath[segment] as string
    if (route.ranks[segment] === 0) params.push({ name: names[0] as string, raw, segment })
    else {
      const values = splitRaw(literals, raw, path[segment] as string)
      for (const [index, name] of names.entries())
        params.push({ name, raw: values[index] as string, segment })
    }
  })
  return params
}
