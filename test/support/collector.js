import { gunzipSync } from 'node:zlib'
import { startGateway } from './gateway.js'
import { startUpstream } from './http.js'

export const quickUploads = { min_delay_seconds: 0.02, max_delay_seconds: 0.04 }

/** A log collector and status endpoint. It answers with `status`, and counts only what it accepted. */
export async function startCollector(t) {
  const collector = { status: 200, uploads: [], reports: [] }
  const { url, seen } = await startUpstream(t, (request, response) => {
    if (request.url.startsWith('/status'))
      collector.reports.push({ ...request, json: JSON.parse(request.body) })
    else if (collector.status === 200)
      collector.uploads.push({ ...request, json: JSON.parse(gunzipSync(request.body)) })
    response.writeHead(collector.status).end()
  })
  const events = () => collector.uploads.flatMap(({ json }) => json)
  return Object.assign(collector, { url, seen, events, ids: () => events().map((it) => it.decision_id) })
}

/** A gateway that uploads to a new collector. `open` starts it, with the rest as its setup. */
export async function startUploading(t, reporting, { logs, config, document, open = startGateway } = {}) {
  const collector = await startCollector(t)
  const setup = {
    document,
    logs: { service: 'c', reporting, ...logs },
    config: { services: { c: { url: collector.url } }, ...config },
  }
  return { collector, gateway: await open(t, setup), restart: () => open(t, setup) }
}
