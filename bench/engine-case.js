// The policy, data and input that the engine benchmarks share.

export const rego = `package httpapi.authz

default allow := false

_user := data.users[input.user]

allow if count(reasons) == 0

reasons contains "unknown user" if not _user

reasons contains "another tenant" if input.params.tenant != _user.tenant

reasons contains "no role" if not _has_role

reasons contains "over the ceiling" if input.body.amount > 5000

reasons contains "negative quantity" if {
	some item in input.body.items
	item.quantity < 0
}

_has_role if {
	some role in input.operation.extensions["x-roles"]
	role in _user.roles
}

decision := {"allow": allow, "reasons": reasons} if not input.query.spin

decision := count([1 | some a in input.body.items; some b in input.body.items; some c in input.body.items; a.quantity + b.quantity < -c.quantity]) if input.query.spin
`

export const entrypoint = 'httpapi/authz/decision'

export function usersJson(count) {
  const user = (_, n) => `"u-${n}":{"tenant":"t${n % 1000}","roles":["support"]}`
  return `{"users":{${Array.from({ length: count }, user).join(',')}}}`
}

export const items = (count) =>
  Array.from({ length: count }, (_, n) => ({
    sku: `SKU-${n}`,
    quantity: n % 9,
    note: 'leave it at the door',
  }))

export const inputJson = (changes = {}) =>
  JSON.stringify({
    method: 'POST',
    path: ['v1', 'tenants', 't17', 'refunds'],
    operation: {
      id: 'createRefund',
      api: 'Orders',
      route: '/tenants/{tenant}/refunds',
      tags: ['refunds'],
      scopes: ['refunds:write'],
      public: false,
      extensions: { 'x-roles': ['support'] },
    },
    params: { tenant: 't17' },
    query: { notify: true },
    headers: {
      host: 'orders.example',
      accept: 'application/json',
      'user-agent': 'curl/8.5.0',
      'content-type': 'application/json',
    },
    cookies: {},
    body: { amount: 1200 },
    body_state: 'parsed',
    user: 'u-17',
    auth: {
      scheme: 'bearerAuth',
      scopes: ['refunds:write'],
      claims: { sub: 'u-17', tenant: 't17', iss: 'https://id.example', aud: 'orders', exp: 1893456000 },
    },
    client: { ip: '192.0.2.7' },
    ...changes,
  })
