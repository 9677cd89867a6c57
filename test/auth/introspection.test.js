import { text } from 'node:stream/consumers'
import t from 'tap'
import { atOnce, bearer, inputText, startSecured, tally } from '../support/callers.js'
import { sendJson, startServer } from '../support/http.js'
import { audience, client, startProvider } from '../support/oidc.js'
import { secondsFromNow } from '../support/tokens.js'
import { until } from '../support/wait.js'

const provider = await startProvider(t, 'opaque')
const answers = new Map()
const held = []
const scripted = await startServer(t, async (request, response) => {
  const token = new URLSearchParams(await text(request)).get('token')
  if (token.startsWith('held')) held.push(() => sendJson(response, { active: false }))
  else sendJson(response, answers.get(token) ?? { active: false })
})
const real = {
  type: 'introspection',
  issuer: provider.url,
  audience,
  ...client,
  user_claim: 'client_id',
  cache_ttl: '1h',
}
const gateway = await startSecured(t, {
  real,
  brief: { ...real, cache_ttl: '50ms' },
  poster: { ...real, client_id: 'poster', client_auth: 'client_secret_post' },
  locked: { ...real, client_secret: 'not the secret' },
  scripted: {
    type: 'introspection',
    url: scripted.url,
    issuer: 'us',
    ...client,
    timeout: '1m',
    cache_ttl: '1h',
  },
  hasty: { type: 'introspection', url: scripted.url, ...client, timeout: '50ms' },
})
const calls = () => provider.calls('/token/introspection')

t.test('concurrent and later requests share one call', async (t) => {
  const headers = bearer(await provider.token())
  t.strictSame(tally(await atOnce(20, () => gateway.get('/real', headers))), { 200: 20 })
  t.match((await gateway.get('/real', headers)).input, { user: 'shop', auth: { scopes: ['read'] } })
  t.equal(calls(), 1)
  t.equal(await gateway.status('/poster', headers), 200)
})

t.test('unknown, foreign and revoked tokens are 401', async (t) => {
  t.equal(await gateway.status('/real', bearer('unknown')), 401)
  t.equal(await gateway.status('/real', bearer(await provider.token('https://billing.example'))), 401)
  const token = await provider.token()
  t.equal(await gateway.status('/brief', bearer(token)), 200)
  await provider.revoke(token)
  await until(async () => (await gateway.status('/brief', bearer(token))) === 401)
})

t.test('a server that fails is 503, which is not remembered', async (t) => {
  const headers = bearer(await provider.token())
  t.equal(await gateway.status('/locked', headers), 503)
  t.match(gateway.logs.at(-1), /auth.locked: introspection failed.*answered 401/)
  provider.down = true
  t.equal(await gateway.status('/real', headers), 503)
  provider.down = false
  t.equal(await gateway.status('/real', headers), 200)
})

t.test('only an exact `active: true` for a live access token passes', async (t) => {
  const cases = [
    [200, { active: true, sub: 'alice' }],
    [503, { active: 'true' }],
    [503, [{ active: true }]],
    [401, { active: true, exp: secondsFromNow(-1) }],
    [401, { active: true, exp: 'never' }],
    [401, { active: true, nbf: secondsFromNow(600) }],
    [401, { active: true, iss: 'them' }],
    [401, { active: true, token_type: 'Bearer', token_use: 'refresh_token' }],
    [401, { active: true, token_type: 'DPoP' }],
  ]
  for (const [index, [status, answer]] of cases.entries()) {
    answers.set(`case+${index}=`, answer)
    t.equal(await gateway.status('/scripted', bearer(`case+${index}=`)), status, JSON.stringify(answer))
  }
})

t.test('an echoed token stays out of the input, and exp ends the memory of it', async (t) => {
  const exp = secondsFromNow(60)
  answers.set('echoed-token', { active: true, jti: 'echoed-token', exp })
  t.notMatch(inputText(await gateway.get('/scripted', bearer('echoed-token'))), 'echoed-token')
  t.intercept(Date, 'now', { value: () => exp * 1000 })
  t.equal(await gateway.status('/scripted', bearer('echoed-token')), 401)
})

t.test('a flood of unknown tokens makes few calls at a time, and known callers pass it', async (t) => {
  answers.set('known', { active: true })
  await gateway.get('/scripted', bearer('known'))
  const flood = atOnce(50, (index) => gateway.get('/scripted', bearer(`held${index}`)))
  await until(() => held.length >= 32)
  t.equal(await gateway.status('/scripted', bearer('known')), 200)
  t.equal(held.length, 32)
  const releasing = setInterval(() => held.pop()?.(), 1)
  t.strictSame(tally(await flood), { 401: 50 })
  clearInterval(releasing)
})

t.test('a silent server is 503', async (t) => {
  t.equal(await gateway.status('/hasty', bearer('held for good')), 503)
})
