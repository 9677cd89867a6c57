import { createPublicKey } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { CompactSign, SignJWT, UnsecuredJWT } from 'jose'
import t from 'tap'
import { bearer, inputText, startSecured } from '../support/callers.js'
import { createIssuer, secondsFromNow } from '../support/tokens.js'
import { until } from '../support/wait.js'

const algorithms = ['RS256', 'PS384', 'ES256', 'ES512', 'EdDSA']
const issuers = await Promise.all(
  algorithms.map((alg) => createIssuer({ alg, issuer: `https://${alg}.example` })),
)
const [rsa, , id] = issuers
const rotating = await createIssuer()
const secret = 'thirty-two characters, at the least'
const gateway = await startSecured(t, {
  one: id.verifier,
  rsa: rsa.verifier,
  many: {
    type: 'jwt',
    audience: 'api',
    issuers: [
      ...issuers.map(({ verifier: { issuer, jwks } }) => ({ issuer, jwks })),
      { issuer: ['shared', 'alias'], secret, user_prefix: 'shared:' },
    ],
  },
  mapped: { ...id.verifier, user_claim: 'https://example.com/id', scopes_claim: '/realm/roles' },
  narrow: { ...rsa.verifier, algorithms: ['PS256'] },
  rotating: rotating.verifier,
})
const as = async (claims, path = '/one') => gateway.get(path, await id.bearer(claims))
const claims = { iss: rsa.verifier.issuer, aud: 'api', sub: 'alice', exp: secondsFromNow(600) }
const hmac = (payload, key) =>
  new SignJWT(payload).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(key))
const signText = (members) =>
  new CompactSign(Buffer.from(`{"iss":"${id.verifier.issuer}","aud":"api","exp":${claims.exp},${members}}`))
    .setProtectedHeader({ alg: 'ES256' })
    .sign(id.privateKey)

t.test(
  'the caller reaches the policy and the API, and the token reaches neither input nor event',
  async (t) => {
    const token = await id.sign({ scope: 'a b', tenant: 'acme' })
    const reply = await gateway.get('/one', bearer(token))
    t.match(reply.input, {
      user: 'alice',
      auth: { scheme: 'one', scopes: ['a', 'b'], claims: { tenant: 'acme' } },
    })
    t.match(gateway.upstream.seen.at(-1).headers, { 'x-opagate-user': 'alice', ...bearer(token) })
    t.notMatch(inputText(reply) + JSON.stringify(await gateway.event(reply)), token)
  },
)

t.test('scopes are always a list', async (t) => {
  for (const given of [
    { scope: 'a  b' },
    { scp: ['a', 'b'] },
    { scp: 'a b' },
    { scope: 'a', scp: ['a', 'b', 7] },
  ])
    t.strictSame((await as(given)).input.auth.scopes, ['a', 'b'], JSON.stringify(given))
  t.strictSame((await as({})).input.auth.scopes, [])
})

t.test('accepts what issuers and clients commonly send', async (t) => {
  t.equal((await as({ aud: ['billing', 'api'] })).status, 200)
  t.equal((await as({ nbf: secondsFromNow(2), iat: secondsFromNow(2) })).status, 200)
  t.equal(await gateway.status('/one', { authorization: `bearer  ${await id.sign()}` }), 200)
  const { input } = await as({ sub: undefined })
  t.strictSame([input.user, input.auth.scheme], [undefined, 'one'], 'a token that names no user')
})

t.test('refuses forged, foreign and stale tokens', async (t) => {
  const pem = createPublicKey({ key: rsa.jwk, format: 'jwk' }).export({ type: 'spki', format: 'pem' })
  const stranger = await createIssuer({ alg: 'RS256', issuer: claims.iss })
  const [header, , signature] = (await rsa.sign()).split('.')
  const tokens = {
    'alg none': new UnsecuredJWT(claims).encode(),
    'alg none with a signature': `${new UnsecuredJWT(claims).encode()}${signature}`,
    'HS256 keyed with the public key': await hmac(claims, pem),
    "HS256 keyed with another issuer's secret": await hmac(claims, secret),
    'another key under a known kid': await stranger.sign({}, { kid: rsa.jwk.kid }),
    'a key in its own header': await stranger.sign({}, { kid: undefined, jwk: stranger.jwk }),
    "another issuer's key": await id.sign({ iss: claims.iss }),
    'changed claims': [header, (await rsa.sign({ sub: 'root' })).split('.')[1], signature].join('.'),
    'wrong issuer': await rsa.sign({ iss: 'https://other.example' }),
    'wrong audience': await rsa.sign({ aud: 'billing' }),
    'no audience': await rsa.sign({ aud: undefined }),
    'just expired': await rsa.sign({ exp: secondsFromNow(-1) }),
    'no exp': await rsa.sign({ exp: undefined }),
    'not yet valid': await rsa.sign({ nbf: secondsFromNow(600) }),
    'an object as user': await rsa.sign({ sub: { name: 'root' } }),
    'a claim given twice': await signText('"sub":"alice","sub":"root"'),
    'text after the token': `${await rsa.sign()} x`,
    'no JWT': 'a.b.c',
  }
  const forwarded = gateway.upstream.seen.length
  for (const [name, token] of Object.entries(tokens)) {
    for (const path of ['/rsa', '/many']) {
      const { status, headers } = await gateway.get(path, bearer(token))
      const expected = [401, 'Bearer realm="api", error="invalid_token"']
      t.strictSame([status, headers['www-authenticate']], expected, `${path}: ${name}`)
    }
  }
  t.equal(await gateway.status('/narrow', await rsa.bearer()), 401, 'an algorithm that is not listed')
  t.equal(gateway.upstream.seen.length, forwarded)
})

t.test('several issuers, each with its own keys and algorithm', async (t) => {
  for (const issuer of issuers)
    t.equal(await gateway.status('/many', await issuer.bearer()), 200, issuer.jwk.alg)
  for (const iss of ['shared', 'alias']) {
    const reply = await gateway.get('/many', bearer(await hmac({ ...claims, iss }, secret)))
    t.equal(reply.input.user, 'shared:alice')
  }
  t.equal(await gateway.status('/many', bearer(await hmac({ ...claims, iss: 'shared' }, `${secret}!`))), 401)
})

t.test('user and scopes come from the configured claims', async (t) => {
  const { input } = await as(
    { 'https://example.com/id': 17, scope: 'x', realm: { roles: ['admin'] } },
    '/mapped',
  )
  t.strictSame([input.user, input.auth.scopes], ['17', ['admin']])
})

t.test('numbers in claims keep every digit', async (t) => {
  const reply = await gateway.get(
    '/one',
    bearer(await signText('"sub":9007199254740993,"org":9007199254740995')),
  )
  t.equal(reply.input.user, '9007199254740993')
  t.match(inputText(reply), '"org":9007199254740995')
})

t.test('a remembered token ends at its exp', async (t) => {
  const exp = secondsFromNow(600)
  const headers = await id.bearer({ exp })
  t.equal(await gateway.status('/one', headers), 200)
  t.intercept(Date, 'now', { value: () => exp * 1000 })
  t.match((await gateway.get('/one', headers)).json, { status: 401, detail: 'The credential has expired.' })
})

t.test('the key file is followed, and a broken one changes nothing', async (t) => {
  const next = await createIssuer()
  const [before, after] = [await rotating.bearer(), await next.bearer({}, { kid: undefined })]
  t.equal(await gateway.status('/rotating', before), 200)

  writeFileSync(rotating.jwks, '{"keys": [')
  await gateway.reload()
  t.match(gateway.logs.join('\n'), /keeping the last good version.*not a JSON Web Key Set/)
  t.equal(await gateway.status('/rotating', before), 200)

  writeFileSync(rotating.jwks, JSON.stringify({ keys: [rotating.jwk, next.jwk] }))
  t.equal(await gateway.status('/rotating', after), 200, 'a new key works at once, even without a kid')

  writeFileSync(rotating.jwks, JSON.stringify({ keys: [next.jwk] }))
  await until(async () => (await gateway.status('/rotating', before)) === 401)
  t.equal(await gateway.status('/rotating', after), 200)
})

t.test("a remembered token's signature vouches for no other token, and survives the attempt", async (t) => {
  const [mine, other] = [await id.sign({ sub: 'alice' }), await id.sign({ sub: 'root' })]
  const forged = other.replace(/[^.]+$/, mine.split('.')[2])
  const statuses = []
  for (const token of [mine, forged, forged, mine]) statuses.push(await gateway.status('/one', bearer(token)))
  t.same(statuses, [200, 401, 401, 200])
})
