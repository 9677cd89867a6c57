import { join } from 'node:path'
import t from 'tap'
import { gateBundles, quickPolling, startBundleServer } from '../support/bundles.js'
import { tempFolder } from '../support/files.js'
import { metric, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { until } from '../support/wait.js'

const candidate = `package httpapi.authz

allow if input.query.who in {"both", "candidate"}

allow := "broken" if input.query.fault == "type"

allow if {
	input.query.fault == "runaway"
	some a in numbers.range(1, 2000)
	some b in numbers.range(1, 2000)
	some c in numbers.range(1, 2000)
	a + b + c < 0
}

reasons contains "stricter now" if input.query.who == "active"

set_response_headers["x-candidate"] := "yes"
`

t.test('a shadow policy is logged and counted where it disagrees, and never changes a reply', async (t) => {
  const gateway = await startGateway(t, {
    policy: 'package httpapi.authz\n\nallow if input.query.who in {"both", "active"}\n',
    config: { shadow_policy: join(tempFolder({ 'next.rego': candidate }), 'next.rego') },
  })
  t.match(
    gateway.logs.filter((line) => line.includes('activated')),
    [/^bundle policy: /, /^shadow: bundle policy: .*next\.rego/],
  )
  const cases = [
    ['who=both', 200, undefined],
    ['who=neither', 403, undefined],
    ['who=candidate', 403, 'allowed'],
    ['who=active', 200, 'denied', ['stricter now']],
    ['who=active&fault=type', 200, 'error'],
    ['who=active&fault=runaway', 200, 'error'],
  ]
  for (const [query, status, outcome, reasons] of cases) {
    const reply = await gateway.send(`/things?${query}`)
    t.same([reply.status, reply.headers['x-candidate']], [status, undefined], query)
    const { shadow } = (await gateway.event(reply)).custom.opagate
    t.equal(shadow?.outcome, outcome)
    if (reasons) t.same(shadow.reasons, reasons)
  }
  const metrics = (await send(gateway.adminUrl, '/metrics')).text
  const counts = [...metrics.matchAll(/^opagate_shadow_disagreements_total\S* (\d+)$/gm)]
  t.equal(
    counts.reduce((sum, [, count]) => sum + Number(count), 0),
    4,
  )
})

t.test('a shadow starts from the persisted bundles, and a metric says when it is not well', async (t) => {
  const server = await startBundleServer(t)
  const config = {
    services: { s: { url: server.url } },
    bundles: { main: { persist: true, polling: quickPolling } },
    persistence_directory: tempFolder(),
    shadow_policy: tempFolder({ 'next.rego': 'package httpapi.authz\n\nallow := false\n' }),
  }
  const first = await startGateway(t, { config })
  t.equal(await metric(first, 'opagate_shadow_failing'), 1)
  server.publish('main', await (await gateBundles())('r1'))
  await until(
    async () =>
      (await metric(first, 'opagate_shadow_failing')) === 0 && (await metric(first, 'opagate_ready')),
  )
  await first.close()

  server.publish('main', 503)
  const second = await startGateway(t, { config })
  const { outcome, shadow } = (await second.event(await second.send('/things'))).custom.opagate
  t.same([outcome, shadow?.outcome], ['allowed', 'denied'])
})
