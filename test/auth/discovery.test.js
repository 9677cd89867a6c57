import t from 'tap'
import { atOnce, bearer, startSecured, tally } from '../support/callers.js'
import { sendJson, startServer } from '../support/http.js'
import { audience, signingKey, startProvider } from '../support/oidc.js'
import { createIssuer } from '../support/tokens.js'
import { until } from '../support/wait.js'

const [first, second] = [signingKey(), signingKey()]
const trusting = (t, issuer, settings) =>
  startSecured(t, { id: { type: 'jwt', issuer, audience, ...settings } })

t.test('keys are discovered, and fetched again for an unknown kid, once in a cooldown', async (t) => {
  const provider = await startProvider(t, 'jwt', [first])
  const gateway = await trusting(t, provider.url, { jwks_cooldown: '1h' })
  const old = bearer(await provider.token())
  t.match((await gateway.get('/id', old)).input, { user: 'shop', auth: { scopes: ['read'] } })
  t.equal(await gateway.status('/id', bearer(await provider.token('https://billing.example'))), 401)
  t.equal(provider.calls('/jwks'), 1)

  provider.useKeys([second, first])
  const fresh = await atOnce(5, () => provider.token())
  t.strictSame(tally(await atOnce(5, (index) => gateway.get('/id', bearer(fresh[index])))), { 200: 5 })
  t.equal(await gateway.status('/id', old), 200)

  const stranger = await createIssuer({ issuer: provider.url, audience })
  const flood = await atOnce(30, async (index) =>
    gateway.get('/id', await stranger.bearer({}, { kid: `k${index}` })),
  )
  t.strictSame(tally(flood), { 401: 30 })
  t.equal(provider.calls('/jwks'), 2)
})

t.test('the last good keys outlast an outage, and a removed key takes its tokens with it', async (t) => {
  const provider = await startProvider(t, 'jwt', [first])
  const gateway = await trusting(t, provider.url, { jwks: `${provider.url}/jwks`, jwks_refresh: '50ms' })
  const [seen, unseen] = [bearer(await provider.token()), bearer(await provider.token())]
  t.equal(await gateway.status('/id', seen), 200)

  provider.down = true
  await until(() => gateway.logs.some((line) => /keeping the last good ones.*answered 503/.test(line)))
  t.equal(await gateway.status('/id', unseen), 200)

  provider.useKeys([second])
  provider.down = false
  await until(() => gateway.logs.includes('auth.id: keys can be fetched again'))
  t.equal(await gateway.status('/id', seen), 401)
  t.equal(await gateway.status('/id', bearer(await provider.token())), 200)
})

t.test('a key server that is down at the start gives 503 until it is back', async (t) => {
  const provider = await startProvider(t, 'jwt', [first])
  const headers = bearer(await provider.token())
  provider.down = true
  const gateway = await trusting(t, provider.url, { jwks_cooldown: '1h' })
  t.match((await gateway.get('/id', headers)).json, { status: 503, code: 'unavailable' })
  t.equal(await gateway.status('/id'), 401)
  t.equal(gateway.upstream.seen.length, 0)
  provider.down = false
  await until(() => gateway.logs.includes('auth.id: keys can be fetched again'))
  t.equal(await gateway.status('/id', headers), 200)
})

t.test('metadata is found by RFC 8414 too, and is believed only of its own issuer', async (t) => {
  const { url } = await startServer(t, (request, response) => {
    if (request.url === '/keys') sendJson(response, { keys: [id.jwk] })
    else if (request.url === '/moved') response.writeHead(302, { location: '/keys' }).end()
    else if (request.url === '/huge') sendJson(response, { keys: [id.jwk], padding: 'x'.repeat(2 ** 20) })
    else if (request.url.startsWith('/.well-known/oauth-authorization-server/'))
      sendJson(response, { issuer: `${url}/good`, jwks_uri: `${url}/keys` })
    else sendJson(response, {}, 404)
  })
  const id = await createIssuer({ issuer: `${url}/good`, audience })
  const gateway = await startSecured(t, {
    good: { type: 'jwt', issuer: `${url}/good`, audience },
    other: { type: 'jwt', issuer: `${url}/other`, audience },
    moved: { ...id.verifier, jwks: `${url}/moved` },
    huge: { ...id.verifier, jwks: `${url}/huge` },
  })
  t.equal(await gateway.status('/good', await id.bearer()), 200)
  t.equal(await gateway.status('/other', await id.bearer({ iss: `${url}/other` })), 503)
  t.equal(await gateway.status('/moved', await id.bearer()), 503)
  t.equal(await gateway.status('/huge', await id.bearer()), 503)
  for (const cause of ['must match exactly', 'answered 302', 'more than 1 MiB'])
    t.match(gateway.logs.join('\n'), cause)
})
