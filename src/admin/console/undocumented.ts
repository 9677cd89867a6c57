import { LRUCache } from 'lru-cache'
import { clipped, joinPath } from './text.js'

export const mostPaths = 100
const longestKey = 400

/** The start of an event's input, if a mask has left it as it was. */
const inputStart = /,"input":\{("method":"[^"]*","path":\[(?:"(?:[^"\\]|\\.)*",?)*\])/

/** A JSON string, of which the end may have been cut off. */
const jsonString = /"((?:[^"\\]|\\u[\da-f]{4}|\\[^u])*)"?/g

export interface Sighting {
  readonly code: string
  count: number
  last: number
}

function describe(key: string): { method?: string; path?: string } {
  const [, method, , ...path] = [...key.matchAll(jsonString)].map(([, text]): string =>
    JSON.parse(`"${text}"`),
  )
  if (method === undefined) return {}
  return { method, path: clipped(joinPath(path) + (key.length === longestKey ? '…' : '')) }
}

/** The undocumented requests that were seen last, counted by the JSON text of their method and path. */
export class Undocumented {
  private readonly seen = new LRUCache<string, Sighting>({ max: mostPaths })

  add(line: string, code: string, now: number): void {
    const key = inputStart.exec(line)?.[1]?.slice(0, longestKey) ?? ''
    const known = this.seen.get(key)
    if (known) {
      known.count++
      known.last = now
    } else {
      // A slice would keep the whole line alive. Joining and slicing again makes V8 copy it.
      this.seen.set(` ${key}`.slice(1), { code, count: 1, last: now })
    }
  }

  list() {
    const paths = [...this.seen.entries()].map(([key, sighting]) => ({ ...describe(key), ...sighting }))
    return paths.sort((one, other) => other.count - one.count || other.last - one.last)
  }
}
