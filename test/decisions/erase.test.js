import { readFileSync } from 'node:fs'
import t from 'tap'
import { documentWith, startGateway } from '../support/gateway.js'

const secret = { type: 'string', format: 'password' }
const account = {
  type: 'object',
  properties: { password: secret, codes: { type: 'array', items: { type: 'string', writeOnly: true } } },
}
const document = documentWith(
  {
    '/accounts': {
      post: { operationId: 'create', requestBody: { content: { 'application/json': { schema: account } } } },
    },
    '/reset/{code}': {
      get: {
        parameters: [
          { name: 'code', in: 'path', required: true, schema: secret },
          { name: 'pin', in: 'query', schema: secret },
          { name: 'page', in: 'query', schema: { type: 'integer' } },
        ],
      },
    },
    '/keyed': { get: { security: [{ key: [] }] } },
  },
  { components: { securitySchemes: { key: { type: 'apiKey', in: 'query', name: 'api/key' } } } },
)

function open(t, logs = {}, policy) {
  return startGateway(t, { document, policy, logs, config: { auth: { key: { type: 'policy' } } } })
}
const post = (gateway, json, headers) => gateway.send('/accounts', { method: 'POST', json, headers })

t.test('secrets are omitted and listed, and the API still gets them', async (t) => {
  const gateway = await open(t)
  const json = { name: 'Ada', password: 'hush-1', codes: ['hush-2', 'hush-3'] }
  const event = await gateway.event(
    await post(gateway, json, { authorization: 'hush-4', cookie: 'sid=hush-5' }),
  )
  t.strictSame(event.input.body, { name: 'Ada', codes: ['*', '*'] })
  t.same(event.erased.sort(), [
    '/input/body/codes/0',
    '/input/body/codes/1',
    '/input/body/password',
    '/input/cookies/sid',
    '/input/headers/authorization',
    '/input/headers/cookie',
  ])
  t.same(JSON.parse(gateway.upstream.seen[0].body), json)

  t.match(await gateway.event(await gateway.send('/reset/hush-6?pin=hush-7&page=2')), {
    input: { path: ['reset', '*'], query: { page: 2 } },
  })
  const refused = await gateway.event(await gateway.send('/reset/hush-8?pin=hush-9&page=x'))
  t.match(refused.custom.opagate, { code: 'invalid_request', issues: [{ in: 'query', path: 'page' }] })
  t.notMatch(readFileSync(gateway.eventsFile, 'utf8'), /hush/)
})

t.test('a credential that Rego judges stays out of the result too', async (t) => {
  const policy = `package httpapi.authz
token := input.query["api/key"]
allow if token == "hush-secret"
reasons contains "known key" if allow
set_request_headers := {"Authorization": "Bearer hush-internal", "x-tier": "gold"}`
  const gateway = await open(t, {}, policy)
  const event = await gateway.event(await gateway.send('/keyed?api%2Fkey=hush-secret'))
  t.strictSame(event.result, {
    allow: true,
    reasons: ['known key'],
    set_request_headers: { 'x-tier': 'gold' },
  })
  t.same(event.erased, [
    '/input/query/api~1key',
    '/result/set_request_headers/Authorization',
    '/result/token',
  ])
  t.equal(gateway.upstream.seen[0].headers.authorization, 'Bearer hush-internal')
  t.notMatch(JSON.stringify(await gateway.event(await post(gateway, {}))), /hush/)
})

t.test('a large body is omitted, and a small one keeps its digits', async (t) => {
  const gateway = await open(t)
  const large = await gateway.event(await post(gateway, { note: 'x'.repeat(17_000), password: 'p' }))
  t.match(large, { input: { body: undefined, body_state: 'parsed' } })
  t.same(large.erased, ['/input/body'])
  for (const extra of ['', ',"password":"p"']) {
    const body = `{"id":9007199254740993,"__proto__":{"a":2.0}${extra}}`
    await gateway.event(
      await gateway.send('/accounts', {
        method: 'POST',
        body,
        headers: { 'content-type': 'application/json' },
      }),
    )
  }
  const lines = readFileSync(gateway.eventsFile, 'utf8').split('\n').slice(1, 3)
  for (const line of lines) t.match(line, '"body":{"id":9007199254740993,"__proto__":{"a":2.0}}')
})

t.test('`erase`, `keep` and `max_body` change what is omitted', async (t) => {
  const gateway = await open(t, {
    erase: ['/input/body/people/*/ssn', '/input/client', '/input/nothing'],
    keep: ['/input/cookies/theme'],
    max_body: '1MiB',
    request_context: { http: { headers: ['X-Team', 'Cookie'] } },
  })
  const json = { people: [{ ssn: '1', age: 3 }, { age: 4 }], note: 'x'.repeat(17_000) }
  const event = await gateway.event(await post(gateway, json, { cookie: 'theme=dark; sid=1', 'x-team': 'a' }))
  t.strictSame(event.input.body.people, [{ age: 3 }, { age: 4 }])
  t.strictSame(event.input.cookies, { theme: 'dark' })
  t.strictSame(event.request_context, { http: { headers: { 'X-Team': ['a'] } } })
  t.equal(event.requested_by, undefined)
  t.same(event.erased.slice(-2), ['/input/body/people/0/ssn', '/input/client'])
})

t.test('`traceparent` goes upstream, and a valid one gives the event its ids', async (t) => {
  const gateway = await open(t)
  const [trace_id, span_id] = ['ab'.repeat(16), 'cd'.repeat(8)]
  const traceparent = `00-${trace_id}-${span_id}-01`
  t.match(await gateway.event(await post(gateway, {}, { traceparent })), { trace_id, span_id })
  t.equal(gateway.upstream.seen[0].headers.traceparent, traceparent)
  for (const bad of [`00-${'0'.repeat(32)}-${span_id}-01`, '00-","x":"-1']) {
    t.equal((await gateway.event(await post(gateway, {}, { traceparent: bad }))).trace_id, undefined)
  }
})
