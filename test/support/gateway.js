import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { createGateway } from '#dist/index.js'
import { tempFolder } from './files.js'
import { send, startUpstream } from './http.js'
import { bin, start } from './process.js'
import { until } from './wait.js'

export const allowAll = 'package httpapi.authz\n\nallow := true\n'

/** An OpenAPI document around `paths`. */
export const documentWith = (paths, rest = {}) => ({
  openapi: '3.1.0',
  info: { title: 'Test', version: '1' },
  paths,
  ...rest,
})

/** The whole lines of a JSON Lines file. */
export function readEvents(file) {
  const lines = existsSync(file) ? readFileSync(file, 'utf8').split('\n').slice(0, -1) : []
  return lines.map((line) => JSON.parse(line))
}

async function prepare(t, { document, policy = allowAll, data, respond, logs, config = {} }) {
  const folder = tempFolder({
    'openapi.json': document ?? documentWith({ '/things': { get: { operationId: 'listThings' } } }),
    'policy/authz.rego': policy,
    ...(data && { 'policy/data.json': data }),
  })
  const upstream = await startUpstream(t, respond)
  const eventsFile = join(folder, 'decisions.jsonl')
  const defaults = {
    ...(!config.apis && { openapi: join(folder, 'openapi.json') }),
    ...(!config.opa_url && !config.bundles && { policy: join(folder, 'policy') }),
    upstream: upstream.url,
    listen: '127.0.0.1:0',
    admin: '127.0.0.1:0',
    decision_logs: { file: eventsFile, ...logs },
  }
  return {
    folder,
    upstream,
    eventsFile,
    config: { ...defaults, ...config },
    events: () => readEvents(eventsFile),
    /** The event of a reply, once it is written. */
    event: ({ headers }) =>
      until(() => readEvents(eventsFile).find((it) => it.decision_id === headers['x-opagate-decision-id'])),
  }
}

/**
 * A gateway in this process, in front of a recording upstream. Takes `{document, policy, data, respond, config}`,
 * and `logs` for further keys of `decision_logs`.
 * Gives the gateway with `send(path, options)`, `event(reply)`, `events()`, `upstream.seen`, `folder` and `logs`.
 */
export async function startGateway(t, setup = {}) {
  const prepared = await prepare(t, setup)
  const logs = []
  const keep = (message) => void logs.push(message)
  const gateway = await createGateway(prepared.config, { log: { info: keep, warn: keep, error: keep } })
  t.teardown(() => gateway.close())
  return { ...prepared, ...gateway, logs, send: (path, options) => send(gateway.url, path, options) }
}

/** The addresses that a started `opagate serve` announces. */
export async function announced(running) {
  const find = () => /listening on (\S+), admin on (\S+)/.exec(running.stderr)
  await until(() => find() || running.child.exitCode !== null, 'the gateway to listen')
  if (!find()) throw new Error(`the gateway exited: ${running.stderr}`)
  return { url: find()[1], adminUrl: find()[2] }
}

/** The same as `startGateway`, as a real `opagate serve` process, which is under `process`. */
export async function spawnGateway(t, setup = {}) {
  const prepared = await prepare(t, setup)
  const file = join(tempFolder({ 'opagate.yaml': prepared.config }), 'opagate.yaml')
  const running = start(t, process.execPath, [bin, 'serve', '--config', file], { env: setup.env })
  const { url, adminUrl } = await announced(running)
  return { ...prepared, url, adminUrl, process: running, send: (path, options) => send(url, path, options) }
}

export const idOf = (reply) => reply.headers['x-opagate-decision-id']

/** Sends requests to `/things` one after another, and gives their ids. */
export async function sendMany(gateway, count, headers) {
  const ids = []
  while (ids.length < count) ids.push(idOf(await gateway.send('/things', { headers })))
  return ids
}

/** One sample of /metrics, by its name and labels as written there. */
export async function metric({ adminUrl }, series) {
  const { text } = await send(adminUrl, '/metrics')
  const line = text.split('\n').find((it) => it.startsWith(`${series} `))
  return line && Number(line.slice(series.length))
}
