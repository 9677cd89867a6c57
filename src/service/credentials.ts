import { unescape as percentDecode } from 'node:querystring'
import { type Dispatcher, request } from 'undici'
import type { ServiceSettings } from '../config/bundles.js'
import { isJsonObject, type JsonObject } from '../json/value.js'
import { readUserText } from '../text.js'
import { readCapped } from './body.js'
import { shownUrl } from './url.js'

type Credentials = ServiceSettings['credentials']
type OAuth2 = NonNullable<Credentials['oauth2']>

/** The source of a service's `Authorization` header. */
export interface Authorizer {
  header(dispatcher: Dispatcher, signal: AbortSignal | undefined): Promise<string> | string | undefined
  /** Called on a 401, so that a revoked token is not sent until it expires. */
  forget?(): void
}

/** A token this close to its end is replaced, as in OPA. */
const expiryMarginMs = 10_000

const basic = (user: string, secret: string) => `Basic ${Buffer.from(`${user}:${secret}`).toString('base64')}`

function parseReply(bytes: Buffer | undefined): JsonObject {
  try {
    const reply: unknown = JSON.parse(String(bytes))
    return isJsonObject(reply) ? reply : {}
  } catch {
    // The parser's message would quote the reply, which may hold a token.
    return {}
  }
}

/** The issuer answered, but not with a token. */
export class TokenRefused extends Error {}

async function fetchToken(oauth2: OAuth2, dispatcher: Dispatcher, signal: AbortSignal | undefined) {
  const form = new URLSearchParams({ ...oauth2.additional_parameters, grant_type: 'client_credentials' })
  if (oauth2.scopes.length > 0) form.set('scope', oauth2.scopes.join(' '))
  const { statusCode, body } = await request(oauth2.token_url, {
    dispatcher,
    signal,
    method: 'POST',
    headers: {
      ...oauth2.additional_headers,
      authorization: basic(oauth2.client_id, oauth2.client_secret),
      'content-type': 'application/x-www-form-urlencoded',
    },
    body: form.toString(),
  })
  const { access_token, token_type, expires_in, error } = parseReply(await readCapped(body, 2 ** 20))
  if (statusCode !== 200 || typeof access_token !== 'string' || !/^bearer$/i.test(String(token_type))) {
    const cause = typeof error === 'string' ? ` (${error.slice(0, 100)})` : ''
    throw new TokenRefused(
      `${shownUrl(oauth2.token_url)} answered ${statusCode}${cause} and gave no bearer token`,
    )
  }
  return {
    value: access_token.trim(),
    staleAt: Date.now() + 1000 * (Number(expires_in) || 0) - expiryMarginMs,
  }
}

/** One for all that use a service, since some issuers revoke a client's token when they give it the next. */
const tokens = new WeakMap<OAuth2, { value: string; staleAt: number }>()

function clientCredentials(oauth2: OAuth2): Authorizer {
  return {
    async header(dispatcher, signal) {
      let token = tokens.get(oauth2)
      if (!token || Date.now() >= token.staleAt) {
        token = await fetchToken(oauth2, dispatcher, signal)
        tokens.set(oauth2, token)
      }
      return `Bearer ${token.value}`
    },
    forget: () => void tokens.delete(oauth2),
  }
}

export function createAuthorizer({ url, credentials }: ServiceSettings, place: string): Authorizer {
  const { bearer, oauth2 } = credentials
  if (oauth2) return clientCredentials(oauth2)
  if (bearer) {
    const { scheme, token, token_path } = bearer
    // The file is read for every request, since Kubernetes rotates the tokens that it projects.
    const read = () =>
      token_path ? readUserText(token_path, `${place}.credentials.bearer.token_path`) : token
    // Once now as well, so that a wrong path stops the start.
    read()
    return { header: () => `${scheme} ${read()?.trim()}` }
  }
  const { username, password } = new URL(url)
  return { header: () => (username ? basic(percentDecode(username), percentDecode(password)) : undefined) }
}
