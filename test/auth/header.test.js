import t from 'tap'
import { startSecured } from '../support/callers.js'

const behind = (t, proxy) =>
  startSecured(
    t,
    { proxy: { type: 'header', name: 'X-User-Id', scopes_header: 'x-scopes' } },
    {
      routes: { me: [{ proxy: [] }], write: [{ proxy: ['write'] }], open: [] },
      config: { trusted_proxies: [proxy] },
    },
  )
const admin = { 'x-user-id': 'admin', 'x-scopes': 'read, write' }

t.test('a trusted proxy names the user and the scopes', async (t) => {
  const gateway = await behind(t, '127.0.0.0/8')
  t.match((await gateway.get('/write', admin)).input, { user: 'admin', auth: { scopes: ['read', 'write'] } })
  t.equal(await gateway.status('/write', { 'x-user-id': 'admin' }), 403)
  t.equal(
    (await gateway.get('/me', { 'x-user-id': Buffer.from('zoë').toString('latin1') })).input.user,
    'zoë',
  )
  t.equal(await gateway.status('/me', { 'x-user-id': '' }), 401)
  t.equal(await gateway.status('/me', { 'x-user-id': ['admin', 'alice'] }), 400)
  t.equal(await gateway.status('/write', { ...admin, 'x-scopes': ['write', 'read'] }), 400)
})

t.test("any other peer's headers count for nothing, and reach nobody", async (t) => {
  const gateway = await behind(t, '192.0.2.1')
  t.equal(await gateway.status('/me', { ...admin, 'x-forwarded-for': '192.0.2.1' }), 401)
  const { input } = await gateway.get('/open', { ...admin, x_user_id: 'admin' })
  t.notMatch(JSON.stringify([input, gateway.upstream.seen[0].headers]), /admin|write/)
})
