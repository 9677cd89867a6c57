export const rego = (rules) => `package httpapi.authz\n\n${rules}\n`

/** One of OPA's events. */
export const event = (id, input, result, rest = {}) => ({
  decision_id: id,
  path: 'httpapi/authz',
  input,
  result,
  timestamp: '2020-01-01T00:00:00Z',
  ...rest,
})

export const lines = (events) => events.map((it) => `${JSON.stringify(it)}\n`).join('')
