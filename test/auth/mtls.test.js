import { readFileSync } from 'node:fs'
import https from 'node:https'
import { join } from 'node:path'
import t from 'tap'
import { startSecured } from '../support/callers.js'
import { createAuthority } from '../support/certificates.js'
import { tempFolder } from '../support/files.js'
import { needs, run } from '../support/process.js'

const openssl = needs('openssl')
const ca = createAuthority('clients')
const scheme = { type: 'mutualTLS' }
const gateway = await startSecured(
  t,
  { cn: { type: 'mtls', scopes: { billing: ['read'] } }, uri: { type: 'mtls', user_from: 'uri' } },
  {
    schemes: { cn: scheme, uri: scheme },
    routes: { cn: [{ cn: ['read'] }], uri: [{ uri: [] }], optional: [{}, { cn: [] }] },
    config: { tls: { ...ca.issue('gateway', { names: ['127.0.0.1'] }).files, client_ca: ca.files.cert } },
  },
)
const agentFor = ({ cert, key }, options) => new https.Agent({ ca: ca.cert, cert, key, ...options })
const over = (agent, path) => gateway.get(path, {}, { agent })
const as = (identity, path) => over(agentFor(identity), path)
const billing = ca.issue('billing', { names: ['spiffe://acme/billing', 'billing.acme'] })

t.test('a certificate from the CA names the user', async (t) => {
  const claims = { subject: { CN: 'billing' }, issuer: { CN: 'clients' }, dns: ['billing.acme'] }
  t.match((await as(billing, '/cn')).input, { user: 'billing', auth: { scopes: ['read'], claims } })
  t.equal((await as(billing, '/uri')).input.user, 'spiffe://acme/billing')
  t.equal((await as(ca.issue('other'), '/cn')).status, 403)
  t.equal((await as({}, '/optional')).status, 200)
})

t.test('no certificate, or a bad one, is 401 in a new and in a resumed session', async (t) => {
  const cases = {
    none: [{}, '/cn'],
    'a CA of the same name': [createAuthority('clients').issue('billing'), '/optional'],
    'self-signed': [createAuthority('billing'), '/optional'],
    expired: [ca.issue('billing', { expiresAt: Date.now() - 60_000 }), '/optional'],
  }
  for (const [name, [identity, path]] of Object.entries(cases)) {
    for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
      const agent = agentFor(identity, { maxVersion })
      const statuses = [(await over(agent, path)).status, (await over(agent, path)).status]
      t.strictSame(statuses, [401, 401], `${name}, ${maxVersion}`)
    }
  }
})

t.test('an alternative name cannot pass for two', async (t) => {
  t.equal((await as(ca.issue('x', { names: ['x, URI:spiffe:billing'] }), '/uri')).status, 401)
})

t.test('two common names have no one reading', openssl.options, async (t) => {
  const cert = join(tempFolder(), 'cert.pem')
  const signer = ['-CA', ca.files.cert, '-CAkey', ca.files.key]
  const made = await run(openssl.path, [
    'req',
    '-x509',
    '-config',
    '/dev/null',
    '-key',
    billing.files.key,
    '-subj',
    '/CN=billing/CN=x',
    ...signer,
    '-out',
    cert,
  ])
  t.equal(made.code, 0, made.stderr)
  const reply = await as({ cert: readFileSync(cert), key: billing.key }, '/cn')
  t.equal(reply.status, 401)
  t.match(JSON.stringify(await gateway.event(reply)), 'several `cn`')
})

t.test('a connection does not outlast its certificate', async (t) => {
  const agent = agentFor(billing, { keepAlive: true })
  t.teardown(() => agent.destroy())
  const { exp } = (await over(agent, '/cn')).input.auth.claims
  t.intercept(Date, 'now', { value: () => exp * 1000 })
  t.equal((await over(agent, '/cn')).status, 401)
})
