import { generateKeyPairSync, randomUUID } from 'node:crypto'
import Provider from 'oidc-provider'
import { send, startServer } from './http.js'

/** Has characters that client authentication must escape. */
export const client = { client_id: 'gateway', client_secret: 'a secret: 100% +odd & long' }

export const audience = 'https://orders.example'

export function signingKey() {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  return { ...privateKey.export({ format: 'jwk' }), kid: randomUUID() }
}

function providerFor(issuer, keys, format) {
  const common = { grant_types: ['client_credentials'], redirect_uris: [], response_types: [] }
  return new Provider(issuer, {
    jwks: { keys },
    clients: [
      { ...common, ...client },
      { ...common, ...client, client_id: 'poster', token_endpoint_auth_method: 'client_secret_post' },
      { ...common, client_id: 'shop', client_secret: 'shop' },
    ],
    ttl: { ClientCredentials: 600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true, allowedPolicy: () => true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_, resource) => ({
          scope: 'read write',
          audience: resource,
          accessTokenFormat: format,
        }),
      },
    },
  })
}

/**
 * A real OpenID provider that issues `jwt` or `opaque` access tokens to the client `shop`. It signs with the
 * first of its keys. Set `down` to make it answer 503; `calls(path)` counts what it was asked.
 */
export async function startProvider(t, format, keys = [signingKey()]) {
  const paths = []
  let handle
  const { url } = await startServer(t, (request, response) => {
    paths.push(request.url)
    if (provider.down) response.writeHead(503).end()
    else handle(request, response)
  })
  const post = (path, form) =>
    send(url, path, {
      method: 'POST',
      headers: {
        authorization: `Basic ${btoa('shop:shop')}`,
        'content-type': 'application/x-www-form-urlencoded',
      },
      body: new URLSearchParams(form).toString(),
    })
  const provider = {
    url,
    down: false,
    calls: (path) => paths.filter((it) => it === path).length,
    useKeys(next) {
      handle = providerFor(url, next, format).callback()
    },
    token: async (resource = audience) =>
      (await post('/token', { grant_type: 'client_credentials', scope: 'read', resource })).json.access_token,
    revoke: (token) => post('/token/revocation', { token }),
  }
  provider.useKeys(keys)
  return provider
}
