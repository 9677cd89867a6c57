import { Agent, type Dispatcher, request as send } from 'undici'
import { type ServiceSettings, serviceSchema } from '../config/bundles.js'
import type { Config } from '../config/schema.js'
import { LoadError } from '../fault.js'
import { getOwn } from '../json/value.js'
import { version } from '../version.js'
import { createAuthorizer } from './credentials.js'
import { checkIdentity, type Identity, readIdentity, readTrust } from './tls.js'
import type { Service, ServiceRequest } from './types.js'
import { resourceUrl, shownUrl } from './url.js'

const maxRedirects = 10

/** A reply that stays silent this long in mid-body has failed. */
const bodyTimeout = 60_000

function lowerCased(headers: Readonly<Record<string, string>> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]))
}

/** A POST follows only redirects that keep its body: as a GET it would succeed and deliver nothing. */
function redirectTarget(reply: Dispatcher.ResponseData, method: string, from: URL): URL | undefined {
  const { location } = reply.headers
  const followed = method === 'GET' ? [301, 302, 303, 307, 308] : [307, 308]
  if (!followed.includes(reply.statusCode) || typeof location !== 'string') return undefined
  return URL.canParse(location, from) ? new URL(location, from) : undefined
}

function openAgents(settings: ServiceSettings, place: string) {
  const trust = readTrust(settings, place)
  const headersTimeout = settings.response_header_timeout_seconds * 1000
  const open = (identity: Identity) => {
    checkIdentity(identity, place)
    return new Agent({ connect: { ...trust, ...identity }, headersTimeout, bodyTimeout })
  }
  let identity = readIdentity(settings, place)
  let own = open(identity)
  const anonymous = open(undefined)
  return {
    anonymous,
    /** Presents the client certificate, and picks up a renewed one. */
    own(): Agent {
      const current = readIdentity(settings, place)
      if (current?.cert === identity?.cert && current?.key === identity?.key) return own
      const previous = own
      own = open(current)
      identity = current
      previous.close().catch(() => {})
      return own
    },
    close: async () => void (await Promise.all([own.destroy(), anonymous.destroy()])),
  }
}

/** A client for one server. Credentials and configured headers go to its origin alone. */
function createService(name: string, settings: ServiceSettings): Service {
  const place = `services.${name}`
  const agents = openAgents(settings, place)
  const authorizer = createAuthorizer(settings, place)
  const home = new URL(settings.url).origin

  async function exchange(url: URL, trusted: boolean, request: ServiceRequest) {
    const { method, body, signal, headersTimeoutMs: headersTimeout } = request
    const dispatcher = trusted ? agents.own() : agents.anonymous
    const authorization = trusted ? await authorizer.header(agents.anonymous, signal) : undefined
    const headers = {
      'user-agent': `opagate/${version} (${process.platform}, ${process.arch})`,
      ...(trusted && lowerCased(settings.headers)),
      ...lowerCased(request.headers),
      ...(authorization && { authorization }),
    }
    const reply = await send(url, { dispatcher, method, headers, body, signal, headersTimeout })
    if (trusted && reply.statusCode === 401) authorizer.forget?.()
    return reply
  }

  async function request(wanted: ServiceRequest): Promise<Dispatcher.ResponseData> {
    let url = resourceUrl(settings.url, wanted.resource)
    let trusted = true
    for (let redirects = 0; redirects <= maxRedirects; redirects++) {
      // Once away, always away: another origin must not steer our credentials, even back home.
      trusted &&= url.origin === home
      const reply = await exchange(url, trusted, wanted)
      const next = redirectTarget(reply, wanted.method, url)
      if (!next) return reply
      await reply.body.dump()
      if (next.protocol !== 'https:' && next.protocol !== url.protocol) {
        throw new Error(
          `${shownUrl(url)} redirects from ${url.protocol} to ${next.protocol}, which is refused`,
        )
      }
      url = next
    }
    throw new Error(`${shownUrl(settings.url)} redirects more than ${maxRedirects} times`)
  }

  return { name, url: shownUrl(settings.url).replace(/\/$/, ''), request, close: agents.close }
}

/** A client with the default settings, for a URL that is given on its own. */
export function openUrl(url: string): Service {
  return createService(shownUrl(url), serviceSchema('.').parse({ url }))
}

/** The entry of `services` with this name, or the first. `usedBy` is the config key that wants it. */
export function openService(config: Config, name: string | undefined, usedBy: string): Service {
  const names = Object.keys(config.services)
  const chosen = name ?? names[0]
  const settings = chosen === undefined ? undefined : getOwn(config.services, chosen)
  if (chosen !== undefined && settings) return createService(chosen, settings)
  throw new LoadError(
    usedBy,
    name === undefined ? 'it needs a service, and none is configured' : `there is no service \`${name}\``,
    names.length > 0 ? `Name one of: ${names.join(', ')}.` : 'Add one under `services`, with its `url`.',
  )
}
