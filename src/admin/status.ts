import type { Config } from '../config/schema.js'
import { labelsOf } from '../decisions/event.js'
import { describeError } from '../fault.js'
import type { Log } from '../log.js'
import type { GatewayView } from './types.js'

/** A status report in OPA's format. */
export function statusReport(config: Config, view: GatewayView) {
  const bundles = Object.entries(view.bundles()).map(
    ([name, { verified_by: _, ...rest }]) => [name, rest] as const,
  )
  const loaded = bundles.every(([, bundle]) => bundle.last_successful_activation)
  return {
    labels: labelsOf(config, view.instanceId),
    bundles: bundles.length > 0 ? Object.fromEntries(bundles) : undefined,
    decision_logs: view.sinks.uploadStatus() ?? {},
    plugins: {
      ...(bundles.length > 0 && { bundle: { state: loaded ? 'OK' : 'NOT_READY' } }),
      decision_logs: { state: 'OK' },
      ...(config.status && { status: { state: 'OK' } }),
    },
  }
}

export interface Reporter {
  /** Sends the newest state, after the report under way if there is one. A failed report is not repeated. */
  report(): void
  close(): Promise<void>
}

export async function openReporter(
  config: Config,
  view: GatewayView,
  log: Log,
): Promise<Reporter | undefined> {
  const settings = config.status
  if (!settings) return undefined
  const [{ openService }, { post }] = await Promise.all([
    import('../service/client.js'),
    import('../service/post.js'),
  ])
  const sends = settings.service !== undefined || !(settings.console || settings.prometheus)
  const service = sends ? openService(config, settings.service, 'status') : undefined
  const resource = settings.partition_name ? `/status/${settings.partition_name}` : '/status'
  let state: 'idle' | 'sending' | 'stale' | 'closed' = 'idle'
  let failing = false

  async function send(): Promise<void> {
    const body = JSON.stringify(statusReport(config, view))
    if (settings?.console) log.info(`status ${body}`)
    try {
      if (service) await post(service, { resource, headers: { 'content-type': 'application/json' }, body })
      failing = false
    } catch (error) {
      if (!failing && state !== 'closed') log.warn(`status report: ${describeError(error)}`)
      failing = true
    }
  }

  function report(): void {
    if (state === 'sending') state = 'stale'
    if (state !== 'idle') return
    state = 'sending'
    send().then(() => {
      if (state === 'closed') return
      const again = state === 'stale'
      state = 'idle'
      if (again) report()
    })
  }

  return {
    report,
    async close() {
      state = 'closed'
      await service?.close()
    },
  }
}
