import { join } from 'node:path'
import { issueTokens } from '../../examples/identity.js'
import { tempFolder } from '../support/files.js'
import { documentWith, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'

const jwks = join(tempFolder(), 'jwks.json')
export const tokens = await issueTokens(jwks)

export const policyWith = (ceiling) => `package httpapi.authz

default allow := false

allow if input.operation.public

allow if input.body.amount <= ${ceiling}

reasons contains "over the ceiling" if not allow
`

const refund = { type: 'object', properties: { amount: { type: 'integer' } }, example: { amount: 5 } }
const bodyOf = (schema) => ({ content: { 'application/json': { schema } } })

export const document = documentWith(
  {
    '/notes/{name}': { get: { operationId: 'getNote', security: [{ bearerAuth: [] }, {}] } },
    '/refunds': { post: { operationId: 'createRefund', requestBody: bodyOf(refund) } },
    '/reports': { get: { operationId: 'listReports' } },
    '/broken': {
      post: { operationId: 'broken', requestBody: bodyOf({ $ref: '#/components/schemas/Gone' }) },
    },
  },
  {
    security: [{ bearerAuth: ['orders:read'] }],
    components: { securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer' } } },
  },
)

export const idOf = (reply) => reply.headers['x-opagate-decision-id']

/** A gateway with `refund(caller, amount)`, and `api(path)` and `attempt(input)` for the console's own routes. */
export async function startConsole(t, { config, start = startGateway, ...setup } = {}) {
  const auth = { bearerAuth: { type: 'jwt', issuer: 'https://id.example', audience: 'orders', jwks } }
  const gateway = await start(t, { document, policy: policyWith(100), ...setup, config: { auth, ...config } })
  const admin = (path, options) => send(gateway.adminUrl.replace('0.0.0.0', '127.0.0.1'), path, options)
  const post = (body, headers) => ({
    method: 'POST',
    body,
    headers: { 'content-type': 'application/json', ...headers },
  })
  return {
    ...gateway,
    admin,
    api: async (path) => (await admin(`/console/api/${path}`)).json,
    attempt: (input, headers, query = '') => admin(`/console/api/try${query}`, post(input, headers)),
    refund: (caller, amount, headers) =>
      gateway.send(
        '/refunds',
        post(`{"amount":${amount}}`, { authorization: `Bearer ${tokens[caller]}`, ...headers }),
      ),
  }
}
