import { join } from 'node:path'
import t from 'tap'
import { tempFolder } from '../support/files.js'
import { startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'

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
