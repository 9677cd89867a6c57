// The work that every contender does: the API, its callers, and the policy in each contender's terms.
import { createSign, generateKeyPairSync } from 'node:crypto'

const issuer = 'https://id.example'
const audience = 'orders'
const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })

export const jwks = { keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'k1', alg: 'RS256' }] }
export const auth = (jwksFile) => ({ bearerAuth: { type: 'jwt', issuer, audience, jwks: jwksFile } })

const tenantOf = (user) => `tenant-${user % 20}`
const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url')

export function token(user, extra, kid = 'k1') {
  const exp = Math.floor(Date.now() / 1000) + 86400
  const claims = { iss: issuer, aud: audience, sub: `user-${user}`, scope: 'orders', exp, ...extra }
  const signed = `${encode({ alg: 'RS256', kid })}.${encode(claims)}`
  return `${signed}.${createSign('sha256').update(signed).sign(privateKey, 'base64url')}`
}

/** `count` distinct URLs, spread over the tokens of 100 users. `tenant` picks whose orders a user asks for. */
export function requests({ count = 2000, tokens = 100, tenant = tenantOf } = {}) {
  const signed = Array.from({ length: tokens }, (_, n) => token(n % 100, tokens > 100 && { jti: String(n) }))
  return Array.from({ length: count }, (_, n) => ({
    path: `/tenants/${tenant(n % 100)}/orders/${n + 1}`,
    token: signed[n % tokens],
  }))
}

export const orderBody = JSON.stringify({
  note: 'Leave at the door',
  lines: Array.from({ length: 32 }, (_, n) => ({
    sku: `SKU-${1000 + n}`,
    name: 'Folding chair',
    quantity: 2,
    price: 1999,
  })),
})

const line = {
  type: 'object',
  required: ['sku', 'quantity'],
  properties: {
    sku: { type: 'string' },
    name: { type: 'string' },
    quantity: { type: 'integer', minimum: 1 },
    price: { type: 'integer' },
  },
}
const order = {
  type: 'object',
  properties: { note: { type: 'string' }, lines: { type: 'array', items: line } },
}
const security = [{ bearerAuth: ['orders'] }]

export const document = {
  openapi: '3.0.3',
  info: { title: 'Orders', version: '1' },
  components: { securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer' } } },
  paths: {
    '/tenants/{tenant}/orders/{order}': {
      parameters: [
        { name: 'tenant', in: 'path', required: true, schema: { type: 'string' } },
        { name: 'order', in: 'path', required: true, schema: { type: 'integer', minimum: 1 } },
      ],
      get: { operationId: 'getOrder', security },
      post: {
        operationId: 'amendOrder',
        security,
        requestBody: { content: { 'application/json': { schema: order } } },
      },
    },
  },
}

export function data(users) {
  const entries = Array.from({ length: users }, (_, n) => [
    `user-${n}`,
    { tenant: tenantOf(n), roles: [n % 2 ? 'clerk' : 'manager'] },
  ])
  const roles = { clerk: ['getOrder', 'amendOrder'], manager: ['getOrder', 'amendOrder', 'deleteOrder'] }
  return { users: Object.fromEntries(entries), roles }
}

export const policy = `package httpapi.authz

default allow := false

allow if {
	user := data.users[input.user]
	user.tenant == input.params.tenant
	some role in user.roles
	input.operation.id in data.roles[role]
}
`

/** The same rule behind nginx, where Rego must also verify the token and read the path. */
export const nginxPolicy = `package httpapi.authz

allow if {
	input.method == "GET"
	["", "tenants", tenant, "orders", _] = split(input.path, "/")
	[true, _, claims] = io.jwt.decode_verify(substring(input.authorization, 7, -1), {
		"cert": ${JSON.stringify(JSON.stringify(jwks))},
		"iss": "${issuer}",
		"aud": "${audience}",
	})
	"orders" in split(claims.scope, " ")
	user := data.users[claims.sub]
	user.tenant == tenant
	some role in user.roles
	"getOrder" in data.roles[role]
}
`
