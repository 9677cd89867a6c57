import type { Config } from '../../config/schema.js'
import { shownUrl } from '../../service/url.js'
import { isHttpUrl } from '../../text.js'
import { version } from '../../version.js'
import type { GatewayView } from '../types.js'
import { listDecisions } from './decisions.js'
import { type Recent, ringLines } from './recent.js'

/** A URL may hold a password or a signed query. */
const shown = (location: string | undefined) =>
  location !== undefined && isHttpUrl(location) ? shownUrl(location) : location

/** What every page's header shows. */
export function overview(config: Config, view: GatewayView) {
  const faults = [
    ...Object.values(view.bundles()).filter((bundle) => bundle.code),
    ...Object.values(view.shadowBundles()).filter((bundle) => bundle.code),
    ...view.sinks.status().filter((sink) => sink.error),
  ]
  return {
    version,
    apis: view.catalog()?.apis.map((api) => api.name) ?? [],
    ready: view.ready(),
    mode: config.mode,
    bundles: view.engine()?.bundles ?? {},
    faults: faults.length,
    shadow: config.shadow_policy !== undefined,
    ringLines,
  }
}

export async function describePolicy(config: Config, view: GatewayView, recent: Recent) {
  const { operations, events } = await view.metrics()
  const engine = view.engine()
  const disagreements = [...operations].map(([id, counts]) => ({ id, count: counts.disagreements }))
  return {
    now: Date.now(),
    engine: {
      kind: config.opa_url ? 'server' : 'wasm',
      ready: engine?.ready() ?? false,
      source: shown(config.opa_url ?? config.policy),
      entrypoint: config.entrypoint,
      evaluationMs: config.limits.evaluation,
      mode: config.mode,
      workers: config.workers,
      revisions: engine?.bundles ?? {},
    },
    bundles: Object.values(view.bundles()),
    logs: { sinks: view.sinks.status(), ...events },
    shadow: config.shadow_policy && {
      source: shown(config.shadow_policy),
      bundles: Object.values(view.shadowBundles()),
      operations: disagreements
        .filter(({ count }) => count > 0)
        .sort((one, other) => other.count - one.count),
      ...listDecisions(recent, { outcome: 'shadow', operation: '', user: '', id: '' }, 10),
    },
  }
}
