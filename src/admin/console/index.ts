import type { Config } from '../../config/schema.js'
import { getOwn, stringifyJson } from '../../json/value.js'
import { isLoopback } from '../access.js'
import { json, type Reply, type Route, refuse } from '../server.js'
import type { GatewayView } from '../types.js'
import { findDecision, listDecisions } from './decisions.js'
import { fileRoutes } from './files.js'
import { listOperations, sampleInput } from './operations.js'
import { describePolicy, overview } from './policy.js'
import { Recent, ringLines } from './recent.js'
import { ranges } from './timeline.js'
import { tryRoute } from './try.js'

export interface Console {
  /** Takes each masked event. Absent when the console is off. */
  readonly observe?: (line: string) => void
  routes(view: GatewayView): Record<string, Route>
}

const off: Route = {
  guard: 'token',
  answer: () => refuse({ status: 404, detail: 'The console is off.' }),
}

function dataRoutes(config: Config, view: GatewayView, recent: Recent) {
  const missing = (what: string) => refuse({ status: 404, detail: `There is no such ${what}.` })
  const answers: Record<string, (ask: (name: string) => string) => Reply | Promise<Reply>> = {
    overview: () => json(overview(config, view)),
    chart: (ask) => json(recent.timeline.read(getOwn(ranges, ask('range')) ?? ranges['5m'], Date.now())),
    decisions(ask) {
      const filter = {
        outcome: ask('outcome'),
        operation: ask('operation'),
        user: ask('user'),
        id: ask('id'),
      }
      const limit = Math.min(Math.max(1, Number.parseInt(ask('limit'), 10) || 50), ringLines)
      return json(listDecisions(recent, filter, limit))
    },
    decision(ask) {
      const found = ask('id') && findDecision(recent, ask('id'))
      return found
        ? json({ ...found, takesTime: !config.opa_url })
        : missing('decision among the recent ones')
    },
    operations: async () => json(await listOperations(config, view, recent)),
    'operation-ids': () => json([...new Set(view.catalog()?.operations.map(({ id }) => id))]),
    sample(ask) {
      const operation = view.catalog()?.operations.find(({ id }) => id === ask('operation'))
      return operation ? json({ input: stringifyJson(sampleInput(operation)) }) : missing('operation')
    },
    policy: async () => json(await describePolicy(config, view, recent)),
  }
  return Object.entries(answers).map(([name, answer]): [string, Route] => [
    `/console/api/${name}`,
    { guard: 'token', answer: (_, query) => answer((key) => query.get(key) ?? '') },
  ])
}

/** Where nobody could open the console, it keeps nothing and serves nothing. */
export function createConsole(config: Config): Console {
  if (config.admin_token === undefined && !isLoopback(config.admin.host))
    return { routes: () => ({ '/': off }) }
  const recent = new Recent({ shadow: config.shadow_policy !== undefined })
  return {
    observe: recent.observe,
    routes: (view) => ({
      ...fileRoutes(config),
      ...Object.fromEntries(dataRoutes(config, view, recent)),
      '/console/api/try': tryRoute(config, view),
    }),
  }
}
