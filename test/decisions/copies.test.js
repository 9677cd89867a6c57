import t from 'tap'
import { tempFolder } from '../support/files.js'
import { allowAll, documentWith, startGateway } from '../support/gateway.js'

// A secret can stand in more places than the one that the document names.

const secret = { type: 'string', format: 'password' }
const account = { properties: { password: secret, pin: { type: 'integer', writeOnly: true } } }
const document = documentWith(
  {
    '/accounts': { post: { requestBody: { content: { 'application/json': { schema: account } } } } },
    '/reset/{code}': {
      post: {
        parameters: [
          { name: 'code', in: 'path', required: true, schema: secret },
          { name: 'x-pin', in: 'header', schema: secret },
        ],
      },
    },
    '/by-query': { get: { security: [{ query: [] }] } },
    '/by-header': { get: { security: [{ header: [] }] } },
    '/search': { get: { parameters: [{ name: 'filter', in: 'query', schema: { type: 'object' } }] } },
  },
  {
    components: {
      securitySchemes: {
        query: { type: 'apiKey', in: 'query', name: 'api_key' },
        header: { type: 'apiKey', in: 'header', name: 'x-api-key' },
      },
    },
  },
)
const auth = { query: { type: 'policy' }, header: { type: 'policy' } }
const rego = (...rules) => ['package httpapi.authz', ...rules].join('\n')

/** Gives a function that sends a request, checks that its event says no `hush`, and returns the event. */
async function open(t, { config, ...setup } = {}) {
  const gateway = await startGateway(t, { document, ...setup, config: { auth, ...config } })
  return async (path, options) => {
    const event = await gateway.event(await gateway.send(path, options))
    t.notMatch(JSON.stringify(event), /hush/, path)
    return event
  }
}

t.test('secret parameters of a request that reached no operation', async (t) => {
  const origin = 'https://app.example'
  const send = await open(t, { config: { cors: { origins: [origin] } } })
  for (const [method, headers, code] of [
    ['OPTIONS', { origin, 'access-control-request-method': 'POST' }, undefined],
    ['GET', { 'x-pin': 'hush' }, 'method_not_allowed'],
    ['POST', { 'x-pin': 'hush', 'x-http-method-override': 'PUT' }, 'ambiguous_request'],
  ]) {
    const event = await send('/reset/hush', { method, headers })
    t.same([event.input.path, event.custom.opagate.code], [['reset', '*'], code])
  }
})

t.test('headers that repeat a URL', async (t) => {
  const send = await open(t)
  const path = '/by-query?api_key=hush'
  await send(path, { headers: { 'x-original-url': path, referer: `https://app.example${path}` } })
  await send('/reset/hush', { method: 'POST', headers: { 'x-original-uri': '/reset/hush' } })
  const referer = 'https://app.example/?page=2'
  t.equal((await send(path, { headers: { referer } })).input.headers.referer, referer)
})

t.test('a key under a misspelled header, or among the members of a free-form parameter', async (t) => {
  const send = await open(t)
  t.same((await send('/by-header', { headers: { x_api_key: 'hush' } })).erased, ['/input/headers/x_api_key'])
  t.strictSame((await send('/search?api_key=hush&tag=a')).input.query, { filter: { tag: 'a' } })
})

t.test('a query key in another case, on an operation that does not take it', async (t) => {
  const send = await open(t)
  const headers = { 'x-api-key': 'hush', referer: 'https://app.example/?Api_Key=hush' }
  t.strictSame((await send('/by-header?API_KEY=hush&page=2', { headers })).input.query, { page: '2' })
  t.strictSame((await send('/search?API_KEY=hush&tag=a')).input.query, { filter: { tag: 'a' } })
})

t.test('a result that holds a secret number, a Basic password or a list of cookies', async (t) => {
  const policy = rego(
    'pin := input.body.pin',
    'reasons contains sprintf("%d is too easy", [pin])',
    'password := split(base64.decode(substring(input.headers.authorization, 6, -1)), ":")[1]',
    'session := {"set-cookie": ["hush"], "seats": 123457}',
  )
  const send = await open(t, { policy })
  const headers = { authorization: `Basic ${btoa('ada:hush-password')}` }
  const { result } = await send('/accounts', { method: 'POST', headers, json: { pin: 123456 } })
  t.strictSame(result, { reasons: ['*'], session: { seats: 123457 } })
})

t.test('many cookies do not crowd a credential out of the search', async (t) => {
  const send = await open(t, { policy: rego('token := input.query.api_key') })
  const cookie = Array.from({ length: 300 }, (_, at) => `c${at}=value-${at}`).join('; ')
  await send('/by-query?api_key=hush-key', { headers: { cookie } })
})

t.test('a mask that rebuilds an object does not bring back what was erased from it', async (t) => {
  const mask = `package system.log
mask contains {"op": "upsert", "path": "/input/headers", "value": object.remove(input.input.headers, ["x-a"])}
mask contains {"op": "upsert", "path": "/input/body", "value": object.remove(input.input.body, ["a"])}
mask contains {"op": "upsert", "path": "/input/body/pin", "value": "****"}`
  const policy = tempFolder({ 'authz.rego': allowAll, 'log.rego': mask })
  const send = await open(t, { logs: { erase: ['/input/body/ssn'] }, config: { policy } })
  const json = { a: 1, b: 2, password: 'hush', ssn: 'hush', pin: 1 }
  const event = await send('/accounts', { method: 'POST', json, headers: { authorization: 'hush' } })
  t.strictSame(event.input.body, { b: 2, pin: '****' })
})

t.test("a shadow policy's reasons", async (t) => {
  const shadow_policy = tempFolder({ 'authz.rego': rego('reasons contains input.body[input.body.quote]') })
  const shadowOf = async (send, quote) => {
    const json = { quote, password: 'hush-password', ssn: 'hush-ssn', note: 'harmless' }
    return (await send('/accounts', { method: 'POST', json })).custom.opagate.shadow
  }
  const send = await open(t, { logs: { erase: ['/input/body/ssn'] }, config: { shadow_policy } })
  t.match(await shadowOf(send, 'password'), { outcome: 'denied', reasons: undefined })
  t.match(await shadowOf(send, 'ssn'), { outcome: 'denied', reasons: undefined })
  t.same((await shadowOf(send, 'note')).reasons, ['harmless'])

  const logs = { erase: ['/input/body/ssn', '/result/reasons'] }
  t.equal((await shadowOf(await open(t, { logs, config: { shadow_policy } }), 'note')).reasons, undefined)
})

t.test('a very deep result still leaves an event', async (t) => {
  const send = await open(t, { policy: rego('filter := json.unmarshal(input.headers["x-filter"])') })
  const filter = `${'['.repeat(1990)}2.0${']'.repeat(1990)}`
  const event = await send('/search', { headers: { cookie: 'sid=hush-session', 'x-filter': filter } })
  t.equal(event.custom.opagate.outcome, 'denied')
})

t.test('the list of what was erased stays small, however often a secret is repeated', async (t) => {
  const send = await open(t, { policy: rego('body := input.body', 'reasons contains "no"') })
  for (const key of ['k'.repeat(5000), 'k']) {
    const json = { [key]: Array(2000).fill('hush-session') }
    const event = await send('/accounts', { method: 'POST', json, headers: { cookie: 'sid=hush-session' } })
    t.strictSame(event.result, { reasons: ['no'] })
    t.ok(JSON.stringify(event).length < 5000)
  }
})
