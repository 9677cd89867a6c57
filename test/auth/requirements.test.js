import { hash } from 'node:crypto'
import { join } from 'node:path'
import t from 'tap'
import { basic, bearer, startSecured } from '../support/callers.js'
import { tempFolder } from '../support/files.js'
import { freePort } from '../support/http.js'
import { createIssuer } from '../support/tokens.js'

const [id, partner] = [await createIssuer(), await createIssuer({ issuer: 'https://partner.example' })]
const keys = { keys: [{ sha256: hash('sha256', 'the-key'), user: 'app', scopes: ['write'] }] }
const inHeader = (name) => ({ type: 'apiKey', in: 'header', name })
const gateway = await startSecured(
  t,
  {
    jwt: id.verifier,
    partner: partner.verifier,
    swagger: id.verifier,
    down: { ...id.verifier, jwks: `http://127.0.0.1:${await freePort()}/keys` },
    key: { type: 'api_key', file: join(tempFolder({ keys }), 'keys') },
    rego: { type: 'policy' },
  },
  {
    schemes: { key: inHeader('x-key'), rego: inHeader('x-signature'), swagger: inHeader('Authorization') },
    routes: {
      open: [],
      unsaid: undefined,
      optional: [{}, { jwt: ['read'] }],
      scoped: [{ jwt: ['read', 'write'] }, { jwt: ['admin'] }],
      either: [{ jwt: [] }, { partner: [] }, { key: [] }],
      both: [{ jwt: ['read'], key: ['write'] }],
      swapped: [{ jwt: ['write'], key: ['read'] }],
      spare: [{ down: [] }, { key: [] }],
      hopeful: [{}, { down: [] }],
      swagger: [{ swagger: [] }],
      rego: [{ rego: ['any'] }, { jwt: [] }],
      signed: [{ rego: [], jwt: [] }],
    },
    config: { security: [{ key: [] }] },
  },
)
const reader = await id.bearer({ scope: 'read' })
const key = { 'x-key': 'the-key' }
const signature = { 'x-signature': 'for-rego-to-judge' }
const bad = bearer('bad')

const cases = [
  ['/open', 'nothing', {}, undefined],
  ['/open', 'a token, which is not looked at', bad, undefined],
  ['/unsaid', 'nothing', {}, 401],
  ['/unsaid', "the config's scheme", key, 'app'],
  ['/optional', 'nothing', {}, undefined],
  ['/optional', 'a token', reader, 'alice'],
  ['/optional', 'a bad token', bad, 401],
  ['/optional', 'an empty token', { authorization: 'Bearer' }, 401],
  ['/optional', 'another scheme', basic('a', 'b'), 401],
  ['/optional', 'too few scopes', await id.bearer(), 403],
  ['/scoped', 'half of the scopes', reader, 403],
  ['/scoped', 'scopes that only look alike', await id.bearer({ scope: 'ADMIN admin:x read,write' }), 403],
  ['/scoped', 'the first alternative', await id.bearer({ scope: 'write read' }), 'alice'],
  ['/scoped', 'the second alternative', await id.bearer({ scope: 'admin' }), 'alice'],
  ['/either', 'a second scheme in the same header', await partner.bearer({ sub: 'pat' }), 'pat'],
  ['/either', 'two that hold', { ...key, ...reader }, 'alice'],
  ['/either', 'one that holds', { ...key, ...bad }, 'app'],
  ['/either', 'a repeat in an unneeded scheme', { ...reader, 'x-key': ['a', 'b'] }, 400],
  ['/both', 'only the token', reader, 401],
  ['/both', 'only the key', key, 401],
  ['/both', 'a bad key', { ...reader, 'x-key': 'bad' }, 401],
  ['/swapped', "each other's scopes", { ...reader, ...key }, 403],
  ['/spare', 'a token that cannot be checked', reader, 503],
  ['/spare', 'that, and a key', { ...reader, ...key }, 'app'],
  ['/hopeful', 'a token that cannot be checked', reader, 503],
  ['/swagger', 'Bearer', reader, 'alice'],
  ['/swagger', 'a bare token', { authorization: await id.sign() }, 'alice'],
  ['/rego', 'nothing', {}, 401],
  ['/rego', 'a token as well', { ...signature, ...reader }, 'alice'],
  ['/signed', 'only the signature', signature, 401],
  ['/signed', 'both', { ...signature, ...reader }, 'alice'],
]

t.test('one requirement must hold in full', async (t) => {
  for (const [path, name, headers, expected] of cases) {
    const forwarded = gateway.upstream.seen.length
    const { status, input } = await gateway.get(path, headers)
    const found = [status, input?.user, gateway.upstream.seen.length - forwarded]
    t.strictSame(
      found,
      typeof expected === 'number' ? [expected, undefined, 0] : [200, expected, 1],
      `${path}: ${name}`,
    )
  }
})

t.test('further schemes of a requirement go under auth.also', async (t) => {
  const { input } = await gateway.get('/both', { ...reader, ...key })
  t.match(input, { user: 'alice', auth: { scheme: 'jwt', scopes: ['read'] } })
  t.strictSame(input.auth.also, { key: { user: 'app', scopes: ['write'], claims: {} } })
  t.strictSame([input.headers.authorization, input.headers['x-key']], [undefined, undefined])
})

t.test('a credential for the policy is in the input, proves nothing, and is not in the event', async (t) => {
  const reply = await gateway.get('/rego', signature)
  t.match(reply.input.headers, signature)
  t.strictSame([reply.input.user, reply.input.auth], [undefined, undefined])
  t.notMatch(JSON.stringify(await gateway.event(reply)), signature['x-signature'])
})

t.test('challenges say what would do', async (t) => {
  const challenge = async (...request) => (await gateway.get(...request)).headers['www-authenticate']
  t.equal(await challenge('/either'), 'Bearer realm="api", ApiKey realm="api"')
  t.equal(
    await challenge('/scoped', reader),
    'Bearer realm="api", error="insufficient_scope", scope="read write"',
  )
})

t.test('a token in the query is neither accepted nor logged', async (t) => {
  const token = await id.sign()
  const reply = await gateway.get(`/either?access_token=${token}`)
  t.equal(reply.status, 401)
  t.notMatch(JSON.stringify(await gateway.event(reply)), token)
})
