import { setTimeout as sleep } from 'node:timers/promises'
import { missingKey } from '../config/check.js'
import type { Config } from '../config/schema.js'
import { LoadError, nearestName } from '../fault.js'
import type { Log } from '../log.js'
import { loadDocument, type Reading, urlOf } from './document/load.js'
import { Unreachable } from './document/source.js'
import { type ApiSettings, readApi } from './operations/api.js'
import { createRouter } from './router/router.js'
import type { Catalog, Operation } from './types.js'

export interface CatalogOptions {
  readonly log?: Log
  /** Retry a document URL until its server is up, or `signal` aborts. */
  readonly wait?: boolean
  readonly signal?: AbortSignal | undefined
}

function apiSettings({ apis, openapi, base_path }: Config): readonly ApiSettings[] {
  if (apis) return apis
  if (openapi) return [{ openapi, base_path }]
  throw missingKey('openapi', 'OpenAPI document')
}

function checkOverrides(config: Config, operations: readonly Operation[]): void {
  const ids = new Set(operations.map(({ id }) => id))
  const unknown = Object.keys(config.operations).find((id) => !ids.has(id))
  if (unknown === undefined) return
  const nearest = nearestName(unknown, ids)
  const remedy = nearest ? `Did you mean \`${nearest}\`?` : '`opagate routes` lists the ids.'
  throw new LoadError(`operations.${unknown}`, 'no operation has this id', remedy)
}

/** One attempt, which notes in `reading` what it read. */
export async function readCatalog(config: Config, reading: Reading): Promise<Catalog> {
  const apis: ReturnType<typeof readApi>[] = []
  for (const settings of apiSettings(config)) {
    apis.push(readApi(await loadDocument(urlOf(settings.openapi), reading), settings, config))
  }
  const operations = apis.flatMap((api) => api.operations)
  checkOverrides(config, operations)
  return { apis, operations, ...createRouter(operations) }
}

export async function whenReachable<T>(
  attempt: () => Promise<T>,
  { log, signal }: CatalogOptions,
): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await attempt()
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error
      if (tries % 15 === 0) log?.warn(`waiting for ${error.place}: ${error.problem}`)
      await sleep(Math.min(100 * 2 ** tries, 2000), undefined, { signal })
    }
  }
}

/** Every document that the config names, as operations and a router. Schemas compile on first use. */
export function loadCatalog(config: Config, options: CatalogOptions = {}): Promise<Catalog> {
  const attempt = () => readCatalog(config, { sources: new Map(), faults: new Map(), signal: options.signal })
  return options.wait ? whenReachable(attempt, options) : attempt()
}
