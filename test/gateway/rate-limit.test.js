import t from 'tap'
import { atOnce, bearer, bearerScheme, securedDocument, startSecured, tally } from '../support/callers.js'
import { spawnGateway } from '../support/gateway.js'
import { createIssuer } from '../support/tokens.js'
import { until } from '../support/wait.js'

const id = await createIssuer()
const hourly = (requests) => ({ requests, per: '1h' })
const optional = [{}, { bearerAuth: [] }]
const routes = {
  a: optional,
  b: optional,
  costly: optional,
  brief: [],
  free: [],
  closed: [{ bearerAuth: [] }],
}
const limited = (t, config) =>
  startSecured(t, id.auth, { routes, config: { trusted_proxies: ['127.0.0.1'], ...config } })
const from = (address, headers) => ({ 'x-forwarded-for': address, ...headers })

async function statuses(gateway, requests) {
  const found = []
  for (const request of requests) found.push(await gateway.status(...request))
  return found
}

const gateway = await limited(t, {
  rate_limit: { anonymous: hourly(2), verified: hourly(3) },
  operations: {
    costly: { rate_limit: { verified: hourly(1) } },
    brief: { rate_limit: { anonymous: { requests: 1, per: '200ms' } } },
    free: { rate_limit: false },
  },
})

t.test('an address has one allowance over all operations, and replies say what is left', async (t) => {
  t.has((await gateway.get('/a', from('192.0.2.1'))).headers, {
    'ratelimit-limit': '2',
    'ratelimit-remaining': '1',
    'ratelimit-reset': '3600',
    'ratelimit-policy': '2;w=3600',
  })
  await gateway.get('/b', from('192.0.2.1'))
  const refused = await gateway.get('/a', from('192.0.2.1'))
  t.match(refused.json, { status: 429, code: 'rate_limited' })
  t.match(refused.headers, { 'retry-after': /^3[56]\d\d$/, 'ratelimit-remaining': /^0$/ })
  t.equal(gateway.upstream.seen.length, 2)
  t.equal(await gateway.status('/a', from('192.0.2.2')), 200)
})

t.test('a user has one allowance over all addresses and tokens', async (t) => {
  const requests = await atOnce(4, async (jti) => [
    '/a',
    from(`192.0.2.${jti}`, await id.bearer({ jti: `${jti}` })),
  ])
  t.strictSame(await statuses(gateway, requests), [200, 200, 200, 429])
  t.equal(await gateway.status('/a', await id.bearer({ sub: 'bob' })), 200)
})

t.test('failed authentications count against the address, and not against its users', async (t) => {
  const bad = ['/closed', from('192.0.2.10', bearer('bad'))]
  const good = ['/closed', from('192.0.2.10', await id.bearer({ sub: 'carol' }))]
  t.strictSame(
    await statuses(gateway, [bad, bad, bad, ['/a', from('192.0.2.10')], good]),
    [401, 401, 429, 429, 200],
  )
})

t.test('an IPv6 network is one address', async (t) => {
  const requests = ['2001:db8::1', '2001:db8::2', '2001:db8::3', '2001:db8:1::1'].map((ip) => [
    '/a',
    from(ip),
  ])
  t.strictSame(await statuses(gateway, requests), [200, 200, 429, 200])
})

t.test("an operation's own allowance is counted apart", async (t) => {
  const dave = await id.bearer({ sub: 'dave' })
  t.strictSame(tally(await atOnce(3, () => gateway.get('/costly', dave))), { 200: 1, 429: 2 })
  t.equal((await gateway.get('/a', dave)).headers['ratelimit-remaining'], '2')
  t.equal(await gateway.status('/costly', from('192.0.2.1')), 429, 'what it leaves unset is shared')
  t.equal(await gateway.status('/free', from('192.0.2.1')), 200)
})

t.test('the allowance comes back', async (t) => {
  await until(async () => (await gateway.status('/brief')) === 429)
  t.ok(await until(async () => (await gateway.status('/brief')) === 200))
})

t.test("with only an operation's `verified`, its failures are limited and nothing else is", async (t) => {
  const gateway = await limited(t, { operations: { closed: { rate_limit: { verified: hourly(1) } } } })
  t.strictSame(await statuses(gateway, [['/closed'], ['/closed'], ['/a'], ['/a']]), [401, 429, 200, 200])
})

t.test('a forged X-Forwarded-For buys nothing', async (t) => {
  const gateway = await limited(t, { trusted_proxies: [], rate_limit: { anonymous: hourly(1) } })
  t.strictSame(tally(await atOnce(3, (index) => gateway.get('/a', from(`192.0.2.${index}`)))), {
    200: 1,
    429: 2,
  })
})

t.test('workers share one allowance', async (t) => {
  const gateway = await spawnGateway(t, {
    document: securedDocument({ bearerAuth: bearerScheme }, { a: [] }),
    config: { workers: 2, rate_limit: { anonymous: hourly(10) } },
  })
  t.strictSame(tally(await atOnce(40, () => gateway.send('/a'))), { 200: 10, 429: 30 })
})
