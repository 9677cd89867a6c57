import { documentWith, startGateway } from './gateway.js'
import { sendRaw } from './http.js'

/** Allows everything, and shows the client a small input as the policy itself saw it. */
const echoPolicy = `package httpapi.authz

allow := true

set_response_headers := {"x-input": base64.encode(text)} if {
	text := json.marshal(input)
	count(text) < 6000
}
`

export const string = { type: 'string' }
export const integer = { type: 'integer' }
export const binary = { type: 'string', format: 'binary' }
export const listOf = (items) => ({ type: 'array', items })
export const objectOf = (properties, rest) => ({ type: 'object', properties, ...rest })

export const parameter = (place, name, schema, rest) => ({
  in: place,
  name,
  schema,
  required: place === 'path',
  ...rest,
})

/** A path item whose POST takes these schemas, by media type. */
export const posting = (schemas, { required, encoding, ...rest } = {}) => ({
  post: {
    requestBody: {
      required,
      content: Object.fromEntries(
        Object.entries(schemas).map(([type, schema]) => [type, { schema, encoding }]),
      ),
    },
    ...rest,
  },
})

/** The options of `send` for a POST. */
export const post = (type, body, headers) => ({
  method: 'POST',
  body,
  headers: { ...(type && { 'content-type': type }), ...headers },
})

export const inputText = ({ headers }) => Buffer.from(headers['x-input'] ?? '', 'base64').toString()

const label = (path, { headers, body } = {}) =>
  JSON.stringify([path, headers, typeof body === 'string' ? body : undefined].filter(Boolean)).slice(0, 240)

/** A gateway whose policy allows everything, with assertions about what the policy and the upstream got. */
export async function startEchoGateway(t, paths, { document, config } = {}) {
  const gateway = await startGateway(t, {
    document: documentWith(paths, document),
    policy: echoPolicy,
    config,
  })
  const { seen } = gateway.upstream

  /** The request is forwarded byte for byte, and these keys of the input are exactly as given. */
  async function passes(t, path, options = {}, expected = {}) {
    const before = seen.length
    const reply = await gateway.send(path, options)
    const input = JSON.parse(inputText(reply) || '{}')
    const sent = Buffer.from(options.json === undefined ? (options.body ?? '') : JSON.stringify(options.json))
    t.strictSame(
      {
        answer: reply.status === 200 ? 200 : reply.text,
        forwarded: seen.slice(before).map(({ url, body }) => [url, body.equals(sent)]),
        input: JSON.stringify(sorted(Object.keys(expected).map((key) => input[key]))),
      },
      { answer: 200, forwarded: [[path, true]], input: JSON.stringify(sorted(Object.values(expected))) },
      `passes ${label(path, options)}`,
    )
    return { reply, input, forwarded: seen.at(-1) }
  }

  /** The request gets this refusal, and the upstream gets nothing. */
  async function refuses(t, code, path, options) {
    const before = seen.length
    const reply = await gateway.send(path, options)
    const outcome = { code: reply.json.code, forwarded: seen.length - before }
    t.strictSame(outcome, { code, forwarded: 0 }, `${code} for ${label(path, options)}`)
    return reply.json
  }

  /** Sends these lines as they are, for what Node's client will not write. */
  async function raw(lines, body = '') {
    const before = seen.length
    const reply = await sendRaw(gateway.url, `${[...lines, 'Connection: close'].join('\r\n')}\r\n\r\n${body}`)
    return { ...reply, code: /"code":"(\w+)"/.exec(reply.text)?.[1], forwarded: seen.slice(before) }
  }

  return { ...gateway, passes, refuses, raw }
}

/** Keys in one order, so that values can be compared as text, `__proto__` included. */
function sorted(value) {
  if (Array.isArray(value)) return value.map(sorted)
  if (typeof value !== 'object' || value === null) return value
  const keys = Object.keys(value).sort()
  return Object.fromEntries(keys.map((key) => [key, sorted(value[key])]))
}
