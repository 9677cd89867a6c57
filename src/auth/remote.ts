import { request } from 'undici'
import { describeError } from '../fault.js'
import { parseJson } from '../json/parse.js'
import { isJsonObject, type JsonObject } from '../json/value.js'
import { isHttpUrl } from '../text.js'
import type { VerifierContext } from './verifier.js'

const largestAnswer = 1024 * 1024

export interface Call {
  readonly timeoutMs: number
  readonly headers?: Readonly<Record<string, string>>
  /** Makes the call a POST. */
  readonly body?: string
}

/** A URL without the parts that may hold a secret. */
function shown(url: string): string {
  const { origin, pathname } = new URL(url)
  return origin + pathname
}

async function exchange(url: string, { timeoutMs, headers, body }: Call): Promise<JsonObject> {
  const response = await request(url, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { accept: 'application/json, application/jwk-set+json', 'user-agent': 'opagate', ...headers },
    body,
    signal: AbortSignal.timeout(timeoutMs),
  })
  if (response.statusCode !== 200) {
    await response.body.dump()
    throw new Error(`answered ${response.statusCode}`)
  }
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response.body) {
    size += chunk.length
    if (size > largestAnswer) throw new Error('answered with more than 1 MiB')
    chunks.push(chunk)
  }
  const value = parseJson(Buffer.concat(chunks).toString(), { strict: true, depth: 32 })
  if (!isJsonObject(value)) throw new Error('did not answer with a JSON object')
  return value
}

/** Asks an identity provider. Redirects are not followed: they could lead to keys that nobody configured. */
export function fetchJson(url: string, call: Call): Promise<JsonObject> {
  return exchange(url, call).catch((error) => {
    throw new Error(`${shown(url)}: ${describeError(error)}`)
  })
}

/** An endpoint from the issuer's metadata, by OpenID Connect Discovery or else RFC 8414. */
export async function discover(issuer: string, endpoint: string, timeoutMs: number): Promise<string> {
  const { origin, pathname, protocol } = new URL(issuer)
  const path = pathname.replace(/\/$/, '')
  const metadata = await fetchJson(`${origin}${path}/.well-known/openid-configuration`, { timeoutMs }).catch(
    (error) =>
      fetchJson(`${origin}/.well-known/oauth-authorization-server${path}`, { timeoutMs }).catch(() => {
        throw error
      }),
  )
  if (metadata.issuer !== issuer)
    throw new Error(
      `${issuer} calls itself ${JSON.stringify(metadata.issuer)}; \`issuer\` must match exactly`,
    )
  const url = metadata[endpoint]
  if (typeof url !== 'string' || !isHttpUrl(url) || !URL.canParse(url))
    throw new Error(`the metadata of ${issuer} has no \`${endpoint}\``)
  if (protocol === 'https:' && new URL(url).protocol !== 'https:')
    throw new Error(`the \`${endpoint}\` of ${issuer} is not an https URL`)
  return url
}

export function warnIfPlain(url: string, { key, log }: VerifierContext): void {
  const { protocol, hostname } = new URL(url)
  if (protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) return
  log.warn(`${key}: ${shown(url)} is not https, so whoever is on the way to it can forge callers`)
}
