import type { ServerResponse } from 'node:http'
import type { Config } from '../config/schema.js'
import { Refusal } from '../refusal.js'
import type { Call } from './exchange.js'
import { upstreamHeaders } from './request-headers.js'
import { StreamedExchange } from './streamed.js'
import type { Admitted, Forwarder, Observer, Relay } from './types.js'
import { Upstream, upstreamContext } from './upstream.js'

export function createForwarder(config: Config, observer: Observer): Forwarder {
  const secureContext = upstreamContext(config.upstream_tls)
  const scheme = config.tls ? 'https' : 'http'
  const relay: Relay = { observer, ownsCors: config.cors !== undefined && !config.cors.passthrough }
  const upstreams = new Map<string, Upstream>()

  function upstreamAt(url: string): Upstream {
    let upstream = upstreams.get(url)
    if (upstream === undefined) {
      upstream = new Upstream(url, config, secureContext)
      upstreams.set(url, upstream)
    }
    return upstream
  }

  function forward(request: Admitted, response: ServerResponse): Promise<void> {
    const { head, operation, decision } = request
    if (head.message.socket.destroyed) return Promise.resolve()
    // Only report mode lets these come so far.
    if (head.method === 'CONNECT' || !head.target.startsWith('/') || head.repeated.includes('host')) {
      return Promise.reject(new Refusal('invalid_request', 'The request needs a path and one Host.'))
    }
    if (decision?.redact?.length) {
      return Promise.reject(new Refusal('invalid_response', 'The response could not be redacted.'))
    }
    const upstream = upstreamAt(request.upstream)
    const timeout = operation?.settings.timeout ?? config.timeout
    const call: Call = {
      method: head.method,
      path: head.target,
      headers: upstreamHeaders(request, scheme),
      body: null,
      servername: upstream.serverName,
      headersTimeout: timeout,
      bodyTimeout: timeout,
    }
    return new StreamedExchange(relay, request, response, upstream, call).run()
  }

  async function close(): Promise<void> {
    await Promise.all([...upstreams.values()].map((upstream) => upstream.close()))
  }

  return { forward, close }
}
