import t from 'tap'
import { opaBuild, saved, wasmTarget } from '../support/bundles.js'
import { tempFolder } from '../support/files.js'
import { allowAll, documentWith, idOf, metric, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

t.jobs = 2

const document = documentWith({
  '/notes': { post: { requestBody: { content: { 'application/json': {} } } } },
})

const rules = `package system.log
mask contains "/input/body/ssn"
mask contains "/input/body/absent"
mask contains "/input/body/list/0"
mask contains "/input/body/list/1"
mask contains {"op": "upsert", "path": "/input/body/card", "value": "****"} if input.input.body.card
mask contains {"op": "upsert", "path": "/input/body/made/up", "value": [1]}
mask contains {"op": "upsert", "path": "/input/body/list/9", "value": 0}
mask contains {"op": "upsert", "path": "/input/method/x", "value": 0}
mask contains {"op": "remove", "path": "/result/allow"} if input.path == "httpapi/authz"
mask contains "/elsewhere" if input.input.body.malformed
mask contains _conflict if input.input.body.conflict
_conflict := x if some x in input.input.body.conflict
drop if input.input.body.noise`

const files = { 'authz.rego': allowAll, 'log.rego': rules }
const logging = ['--set=decision_logs.console=true']
const loggedBy = (opa) =>
  opa.stderr
    .split('\n')
    .filter((line) => line.includes('"Decision Log"'))
    .map((line) => JSON.parse(line))
const post = (gateway, json) => gateway.send('/notes', { method: 'POST', json })
const note = { ssn: 'hush', card: 'hush', list: [0, 1, 2] }

const engines = {
  wasm: async () => ({ policy: tempFolder(files) }),
  server: async (t) => ({ opa_url: (await startOpa(t, [tempFolder(files)])).url }),
  async 'server with a Wasm bundle'(t) {
    const bundle = await opaBuild(files, [...wasmTarget, '-e', 'system/log/mask', '-e', 'system/log/drop'])
    return { opa_url: (await startOpa(t, ['-b', saved(bundle)])).url }
  },
}

for (const [name, engine] of Object.entries(engines)) {
  t.test(name, async (t) => {
    const gateway = await startGateway(t, { document, config: await engine(t) })
    const oracle = await startOpa(t, [...logging, tempFolder(files)])

    const ours = await gateway.event(await post(gateway, note))
    await send(oracle.url, '/v1/data/httpapi/authz', {
      method: 'POST',
      json: { input: { ...ours.input, body: note } },
    })
    const theirs = await until(() => loggedBy(oracle)[0])
    const masking = ({ input, result, erased, masked, path }) => ({ input, result, erased, masked, path })
    t.strictSame(masking(ours), masking(theirs), 'the event is masked as OPA masks it')
    t.same(JSON.parse(gateway.upstream.seen[0].body), note)

    for (const fault of [{ malformed: true }, { conflict: ['/input/a', '/input/b'] }]) {
      const reply = await post(gateway, { ...note, ...fault })
      const event = await gateway.event(reply)
      t.equal(reply.status, 200)
      t.match(event, { erased: ['/input', '/result'], custom: { opagate: { withheld: /mask failed/ } } })
    }
    const noise = await post(gateway, { noise: true })
    await until(async () => (await metric(gateway, 'opagate_events_filtered_total')) === 1)
    t.equal(await metric(gateway, 'opagate_events_withheld_total'), 2)
    await gateway.close()
    t.notMatch(JSON.stringify(gateway.events()), new RegExp(`hush|${idOf(noise)}`))
  })
}

t.test("an OPA server's log joins ours by id and revision, and never gets an unmasked event", async (t) => {
  const bundle = saved(await opaBuild({ ...files, '.manifest': { revision: 'r7' } }))
  const opa = await startOpa(t, [...logging, '-b', bundle])
  const gateway = await startGateway(t, { document, config: { opa_url: opa.url } })
  const ours = await gateway.event(await post(gateway, note))
  await opa.stop()
  t.same(
    loggedBy(opa).map((it) => [it.decision_id, it.bundles]),
    [[ours.decision_id, ours.bundles]],
  )
  t.same(Object.values(ours.bundles), [{ revision: 'r7' }])
  t.notMatch(opa.stderr, /hush/)

  const unmaskable = await gateway.event(await post(gateway, note))
  t.match(unmaskable, {
    input: undefined,
    custom: { opagate: { code: 'unavailable', operation: 'POST /notes' } },
  })
})

t.test('the rules may have other names', async (t) => {
  const policy = tempFolder({ ...files, 'log.rego': rules.replace('system.log', 'audit') })
  const logs = { mask_decision: '/audit/mask', drop_decision: '/audit/drop' }
  const gateway = await startGateway(t, { document, logs, config: { policy } })
  t.match(await gateway.event(await post(gateway, note)), {
    input: { body: { card: '****', ssn: undefined } },
  })
})

t.test('both engines log the same event', async (t) => {
  const events = []
  for (const config of [{}, { opa_url: (await startOpa(t, [tempFolder({ 'a.rego': allowAll })])).url }]) {
    const gateway = await startGateway(t, { document, config })
    const reply = await gateway.send('/notes', { method: 'POST', json: note, headers: { host: 'api' } })
    const { labels, decision_id, bundles, timestamp, metrics, ...rest } = await gateway.event(reply)
    events.push({ ...rest, labels: Object.keys(labels), metrics: Object.keys(metrics) })
  }
  t.strictSame(events[0], events[1])
  t.same(events[0].input.body, note)
})
