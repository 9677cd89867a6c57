import { documentWith, startGateway } from './gateway.js'

export const bearerScheme = { type: 'http', scheme: 'bearer' }

/** Allows everything, and sends the input back in a reply header. */
const echoPolicy = `package httpapi.authz

allow := true

set_response_headers := {"x-input": base64.encode(json.marshal(input))}
`

/** A document with a GET for each entry of `routes`, which gives the requirements by operation id and path. */
export function securedDocument(securitySchemes, routes) {
  const paths = Object.entries(routes).map(([id, security]) => [
    `/${id}`,
    { get: { operationId: id, security } },
  ])
  return documentWith(Object.fromEntries(paths), { components: { securitySchemes } })
}

/** The text of the policy's input, for a request that `startSecured` allowed. */
export const inputText = (reply) => Buffer.from(reply.headers['x-input'], 'base64').toString()

/**
 * A gateway with a route for each verifier, named after it, unless `routes` is given. Schemes are bearer unless
 * `schemes` says otherwise. `get(path, headers)` gives the reply with the policy's `input`, if it was asked.
 */
export async function startSecured(t, auth, { schemes = {}, routes, config, ...setup } = {}) {
  const names = Object.keys(auth)
  const document = securedDocument(
    { ...Object.fromEntries(names.map((name) => [name, bearerScheme])), ...schemes },
    routes ?? Object.fromEntries(names.map((name) => [name, [{ [name]: [] }]])),
  )
  const gateway = await startGateway(t, {
    document,
    policy: echoPolicy,
    config: { auth, ...config },
    ...setup,
  })
  async function get(path, headers, options) {
    const reply = await gateway.send(path, { headers, ...options })
    return Object.assign(reply, { input: reply.headers['x-input'] && JSON.parse(inputText(reply)) })
  }
  return { ...gateway, get, status: async (...request) => (await get(...request)).status }
}

export const bearer = (token) => ({ authorization: `Bearer ${token}` })

export const basic = (user, password) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
})

/** How many replies had each status. */
export function tally(replies) {
  const counts = {}
  for (const { status } of replies) counts[status] = (counts[status] ?? 0) + 1
  return counts
}

/** Runs `request` so many times at once. */
export const atOnce = (length, request) => Promise.all(Array.from({ length }, (_, index) => request(index)))
