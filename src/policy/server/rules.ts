import { setTimeout as sleep } from 'node:timers/promises'
import type { Log } from '../../log.js'
import { hasPackage, hasRule, lacksAll } from './api.js'
import type { Client } from './client.js'
import { Overdue } from './exchange.js'

/** Events wait for a look, so this bounds what a crash can lose. */
const pauseMs = 70

export interface Rules {
  has(path: string): boolean
  /** Resolves after a look that began after this call. */
  confirm(): Promise<void>
  /** The server has changed: every rule may exist until the next look. */
  doubt(): void
}

/** Tracks which of the paths that we were asked about the server has a rule for. In doubt, it has. */
export function trackRules(
  client: Client,
  initial: readonly string[],
  isReady: () => Promise<boolean>,
  log: Log | undefined,
): Rules {
  const paths = new Set(initial)
  const warned = new Set<string>()
  let absent = new Set<string>()
  let metPackage = false
  let next: Promise<void> | undefined
  let last: Promise<unknown> = Promise.resolve()
  let lookedAt = Number.NEGATIVE_INFINITY

  const presence = async (path: string) => (await hasRule(client, path)) ?? hasPackage(client, path)

  async function lookAt(path: string, into: Set<string>): Promise<void> {
    const present = await presence(path)
    if (present !== false) into.delete(path)
    // Until a server has its bundles, that it lacks a rule says nothing.
    else if (!into.has(path) && (await isReady()) && (await presence(path)) === false) into.add(path)
    if (present !== undefined || warned.has(path)) return
    warned.add(path)
    log?.warn(
      `OPA will not say whether it has ${path}. Let this client POST to /v1/compile and /v1/data/${path}.`,
    )
  }

  /** The usual case, in one query. That may evaluate a whole package, so it is not put again once it meets one. */
  async function stillLacksAll(known: Set<string>): Promise<boolean> {
    if (metPackage || known.size < paths.size) return false
    try {
      metPackage = !(await lacksAll(client, [...paths]))
      return !metPackage
    } catch (error) {
      metPackage = error instanceof Overdue
      return false
    }
  }

  async function look(): Promise<void> {
    const wait = lookedAt + pauseMs - performance.now()
    if (wait > 0) await sleep(wait)
    next = undefined
    // What a look learns is dropped with this set if the server changes meanwhile.
    const into = absent
    // A server out of reach decides nothing, so what was last known of it stands.
    if (!(await stillLacksAll(into))) await Promise.allSettled([...paths].map((path) => lookAt(path, into)))
    lookedAt = performance.now()
  }

  function confirm(): Promise<void> {
    next ??= last.then(look)
    last = next
    return next
  }

  return {
    has(path) {
      paths.add(path)
      return !absent.has(path)
    },
    confirm,
    doubt() {
      absent = new Set()
      metPackage = false
    },
  }
}
