import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { Config } from '../config/schema.js'
import { describeError } from '../fault.js'
import { listen } from '../listen.js'
import type { Log } from '../log.js'
import { createAccess, type Denial } from './access.js'
import { statusReport } from './status.js'
import type { GatewayView } from './types.js'

export interface Reply {
  readonly status?: number
  readonly type: string
  readonly text: string | Buffer
  readonly headers?: Readonly<Record<string, string>>
}

export interface Route {
  /** `host` adds the check of `Host` on loopback, and `token` that of `admin_token` too. */
  readonly guard: 'none' | 'host' | 'token'
  /** GET, which serves HEAD too, unless it says otherwise. */
  readonly method?: 'POST'
  answer(request: IncomingMessage, query: URLSearchParams): Reply | Promise<Reply>
}

export const json = (value: unknown, status = 200): Reply => ({
  status,
  type: 'application/json',
  text: `${JSON.stringify(value)}\n`,
})

export function refuse({ status, detail }: Denial, headers?: Reply['headers']): Reply {
  return {
    ...json({ status, detail }, status),
    headers: status === 401 ? { 'www-authenticate': 'Bearer' } : headers,
  }
}

function ownRoutes(config: Config, view: GatewayView): Record<string, Route> {
  const status = () => ({
    ...statusReport(config, view),
    bundles: view.bundles(),
    opagate: { ready: view.ready(), engine: view.engine()?.kind, sinks: view.sinks.status() },
  })
  return {
    '/healthz': { guard: 'none', answer: () => json({ status: 'ok' }) },
    '/readyz': {
      guard: 'none',
      answer: () => (view.ready() ? json({ status: 'ready' }) : json({ status: 'not ready' }, 503)),
    },
    '/metrics': { guard: 'host', answer: async () => (await import('./prometheus.js')).renderMetrics(view) },
    '/status': { guard: 'token', answer: () => json(status()) },
  }
}

/** The admin port: a server of its own, so that nothing here can be reached through the proxy's. */
export async function openAdmin(
  config: Config,
  view: GatewayView,
  log: Log,
  more: Record<string, Route> = {},
) {
  const routes = new Map(Object.entries({ ...more, ...ownRoutes(config, view) }))
  const access = createAccess(config)

  async function answer(request: IncomingMessage): Promise<Reply> {
    const [, path = '', query] = /^([^?]*)(.*)$/s.exec(request.url ?? '') ?? []
    const route = routes.get(path)
    if (!route) return refuse({ status: 404, detail: 'There is no such admin route.' })
    const denial =
      (route.guard === 'none' ? undefined : access.checkHost(request)) ??
      (route.guard === 'token' ? access.checkToken(request) : undefined)
    if (denial) return refuse(denial)
    const methods = route.method ? [route.method] : ['GET', 'HEAD']
    if (methods.includes(request.method ?? '')) return route.answer(request, new URLSearchParams(query))
    return refuse({ status: 405, detail: `Use ${methods[0]}.` }, { allow: methods.join(', ') })
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, type, text, headers } = await answer(request).catch((error) => {
      log.error(`admin: ${describeError(error)}`)
      return refuse({ status: 500, detail: "The gateway's log has the cause." })
    })
    const always = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' }
    response.writeHead(status ?? 200, { ...always, 'content-type': type, ...headers }).end(text)
  }

  const server = createServer({ requestTimeout: 30_000, headersTimeout: 10_000 }, serve)
  return {
    url: `http://${await listen(server, config.admin, 'admin')}`,
    close: () => new Promise<void>((resolve) => server.close(() => resolve()).closeAllConnections()),
  }
}
