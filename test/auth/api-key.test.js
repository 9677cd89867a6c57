import { hash } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { bearer, bearerScheme, inputText, securedDocument, startSecured } from '../support/callers.js'
import { tempFolder } from '../support/files.js'
import { until } from '../support/wait.js'

const key = 'k3y-of-the-build'
const digest = (text) => hash('sha256', text)
const keys = `version: 1
keys:
  - {sha256: "${digest(key).toUpperCase()}", user: ci, scopes: [read], claims: {tenant: acme}, expires: 2999-01-01}
  - {sha256: "${digest('old')}", user: gone, expires: 2020-01-01T00:00:00Z}
`
const file = join(tempFolder({ 'keys.yaml': keys }), 'keys.yaml')
const verifier = { type: 'api_key', file }
const gateway = await startSecured(
  t,
  {
    header: verifier,
    query: verifier,
    cookie: verifier,
    bearer: verifier,
    word: { ...verifier, prefix: 'Token' },
  },
  {
    schemes: {
      header: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
      query: { type: 'apiKey', in: 'query', name: 'key' },
      cookie: { type: 'apiKey', in: 'cookie', name: 'sid' },
    },
  },
)
const ways = (key) => [
  ['/header', { 'x-api-key': key }],
  [`/query?key=${key}`],
  ['/cookie', { cookie: `theme=dark; sid=${key}` }],
  ['/bearer', bearer(key)],
  ['/word', { authorization: `Token ${key}` }],
]

t.test('a key is read from where the scheme says, and is kept out of input and event', async (t) => {
  for (const request of ways(key)) {
    const reply = await gateway.get(...request)
    t.match(reply.input, { user: 'ci', auth: { scopes: ['read'], claims: { tenant: 'acme' } } }, request[0])
    t.notMatch(inputText(reply) + JSON.stringify(await gateway.event(reply)), key)
  }
})

t.test('a wrong key is 401, and is kept out of the event too', async (t) => {
  for (const request of ways(`${key}x`)) {
    const reply = await gateway.get(...request)
    t.match(reply, { status: 401, headers: { 'www-authenticate': /realm=/ } }, request[0])
    t.notMatch(JSON.stringify(await gateway.event(reply)), key)
  }
  t.equal(await gateway.status('/header', { 'x-api-key': digest(key) }), 401, 'the digest is no key')
  t.equal(await gateway.status('/header', { 'x-api-key': 'old' }), 401, 'expired')
  t.equal(await gateway.status(`/header?x-api-key=${key}`), 401, 'in another place')
})

t.test('a key sent twice is ambiguous', async (t) => {
  const forwarded = gateway.upstream.seen.length
  const requests = [
    ['/header', { 'x-api-key': [key, key] }],
    ...['key', 'KEY', 'key[]', 'k%65y'].map((name) => [`/query?key=${key}&${name}=other`]),
    ['/cookie', { cookie: `sid=${key}; sid=other` }],
    ['/cookie', { cookie: `SID=other; sid=${key}` }],
    ['/bearer', { authorization: [`Bearer ${key}`, 'Bearer other'] }],
  ]
  for (const request of requests)
    t.equal((await gateway.get(...request)).json.code, 'ambiguous_request', request[0])
  t.equal(gateway.upstream.seen.length, forwarded)
})

t.test('the file is followed, and a broken one changes nothing', async (t) => {
  writeFileSync(file, 'keys:\n  - user: ci\n    sha256: a-plain-key\n')
  await gateway.reload()
  t.match(gateway.logs.join('\n'), /keys.yaml:3: `keys.0.sha256`: expected the key's SHA-256/)
  t.notMatch(gateway.logs.join('\n'), 'a-plain-key')
  t.equal(await gateway.status('/bearer', bearer(key)), 200)

  writeFileSync(file, JSON.stringify({ keys: [{ sha256: digest('next'), user: 'ci' }] }))
  await until(async () => (await gateway.status('/bearer', bearer('next'))) === 200)
  t.equal(await gateway.status('/bearer', bearer(key)), 401)
})

t.test('a key in the query reaches the policy by no other way', async (t) => {
  const parameters = [{ name: 'filter', in: 'query', schema: { type: 'object' } }]
  const document = securedDocument({ k: bearerScheme }, { search: [{ k: [] }] })
  Object.assign(document.paths['/search'].get, { parameters })
  const own = join(tempFolder({ 'keys.yaml': keys }), 'keys.yaml')
  const searching = await startSecured(
    t,
    { k: { ...verifier, file: own, in: 'query', name: 'token' } },
    { document },
  )
  const target = `/search?token=${key}&colour=red`
  const reply = await searching.get(target, { 'x-original-url': target, referer: 'https://app.example/?a=1' })
  t.match(reply.input, { user: 'ci', query: { filter: { colour: 'red' } }, headers: { referer: /app/ } })
  t.notMatch(inputText(reply), key)
})
