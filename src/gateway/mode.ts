import type { Config } from '../config/schema.js'
import type { Refusal } from '../refusal.js'
import type { Trail } from './pipeline.js'

/**
 * Whether a request's verdict is acted on. A request with no operation, or with two readings, might reach
 * any operation in the API, so it is only reported when no operation is enforced.
 */
export function createEnforcement(config: Config): (trail: Trail, refusal: Refusal | undefined) => boolean {
  const anyEnforced =
    config.mode === 'enforce' || Object.values(config.operations).some(({ mode }) => mode === 'enforce')
  return ({ match }, refusal) => {
    if (refusal && !refusal.reportable) return true
    if (!match || refusal?.code === 'ambiguous_request') return anyEnforced
    return (match.operation.settings.mode ?? config.mode) === 'enforce'
  }
}

/** A request's API. One that matched nothing has one only when all APIs share an upstream. */
export function upstreamOf({ match, preflight, live }: Trail): string | undefined {
  const operation = match?.operation ?? preflight?.about
  if (operation) return operation.api.upstream
  const upstreams = new Set(live.catalog.apis.map((api) => api.upstream))
  return upstreams.size === 1 ? [...upstreams][0] : undefined
}
