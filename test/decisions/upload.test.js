import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import t from 'tap'
import { gate, opaBuild, startBundleServer } from '../support/bundles.js'
import { quickUploads, startCollector, startUploading } from '../support/collector.js'
import { tempFolder } from '../support/files.js'
import { metric, sendMany, spawnGateway, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

t.jobs = 2

t.test('OPA and the gateway, with one config, look alike to a collector', async (t) => {
  const bundles = await startBundleServer(t)
  bundles.publish(
    'authz',
    await opaBuild({ 'a.rego': gate, 'data.json': { open: true }, '.manifest': { revision: 'r1' } }),
  )
  const collectors = { opa: await startCollector(t), gateway: await startCollector(t) }
  const second = { min_delay_seconds: 1, max_delay_seconds: 1 }
  const settings = ({ url }) => ({
    services: { c: { url, credentials: { bearer: { token: 't' } } }, b: { url: bundles.url } },
    bundles: { authz: { service: 'b', polling: second } },
    decision_logs: { service: 'c', resource: '/audit', reporting: second },
    status: { service: 'c', partition_name: 'eu' },
    labels: { app: 'orders' },
  })
  const opa = await startOpa(t, ['--config-file', join(tempFolder({ c: settings(collectors.opa) }), 'c')])
  const gateway = await startGateway(t, { config: settings(collectors.gateway) })
  const lastReports = () => Object.values(collectors).map(({ reports }) => reports.at(-1))
  await until(() => lastReports().every((it) => it.json.plugins.bundle.state === 'OK'))

  const ask = (input) => send(opa.url, '/v1/data/httpapi/authz', { method: 'POST', json: { input } })
  await gateway.send('/things')
  const ours = await until(() => collectors.gateway.uploads[0])
  await ask(ours.json[0].input)
  const theirs = await until(() => collectors.opa.uploads[0])
  const envelope = ({ method, url, headers: h }) => [
    method,
    url,
    h['content-type'],
    h['content-encoding'],
    h.authorization,
  ]
  const content = ({ labels, bundles, path, input, result }) => [
    Object.keys(labels).sort(),
    bundles,
    path,
    input,
    result,
  ]
  t.same([envelope(ours), ours.json.map(content)], [envelope(theirs), theirs.json.map(content)])
  t.same(
    Object.keys(ours.json[0]).filter((key) => !(key in theirs.json[0])),
    ['custom'],
  )

  for (const collector of Object.values(collectors)) collector.status = 400
  bundles.publish('authz', 503)
  await Promise.all([gateway.send('/things'), ask({})])
  const [fromOpa, fromUs] = await until(() => {
    const reports = lastReports()
    return reports.every(({ json }) => json.decision_logs.code && json.bundles.authz.code) && reports
  })
  const state = ({ json: { bundles, decision_logs, plugins } }) => {
    const { metrics, ...bundle } = bundles.authz
    const { code, http_code, active_revision, size, type } = bundle
    const logs = [decision_logs.code, Number(decision_logs.http_code)]
    return [
      Object.keys(bundle).sort(),
      code,
      Number(http_code),
      active_revision,
      size,
      type,
      logs,
      plugins.bundle,
    ]
  }
  t.same([envelope(fromUs), state(fromUs)], [envelope(fromOpa), state(fromOpa)])
  t.equal(fromUs.json.labels.id, ours.json[0].labels.id)
})

t.test('a backlog survives an outage, and goes out in order in bounded chunks', async (t) => {
  const { collector, gateway } = await startUploading(t, { ...quickUploads, upload_size_limit_bytes: 1500 })
  collector.status = 503
  const ids = await sendMany(gateway, 150)
  ids.push(...(await sendMany(gateway, 1, { 'x-padding': randomBytes(3000).toString('hex') })))
  t.equal(await metric(gateway, 'opagate_events_queued{sink="upload"}'), 151)
  collector.status = 200
  await until(() => collector.ids().length >= ids.length)
  t.same(collector.ids(), ids)
  t.ok(collector.uploads.every(({ body }) => body.length <= 1500))
  t.match(collector.events().at(-1), {
    erased: ['/input', '/result'],
    custom: { opagate: { outcome: 'allowed' } },
  })
})

t.test('SIGTERM uploads what waits for the next period', async (t) => {
  const { collector, gateway } = await startUploading(t, undefined, { open: spawnGateway })
  const ids = await sendMany(gateway, 20)
  t.same(collector.ids(), [])
  t.equal((await gateway.process.stop()).code, 0)
  t.same(collector.ids(), ids)
})

t.test('`trigger: immediate` does not wait for the period', async (t) => {
  const { collector, gateway } = await startUploading(t, {
    trigger: 'immediate',
    upload_size_limit_bytes: 2000,
  })
  const ids = await sendMany(gateway, 20)
  t.equal(await until(() => collector.ids()[0]), ids[0])
})

t.test('a full backlog drops and counts, or refuses', async (t) => {
  const reporting = { ...quickUploads, buffer_type: 'event', buffer_size_limit_events: 5 }
  for (const [on_full, forwarded, dropped] of [
    ['drop', 8, 3],
    ['refuse', 5, 0],
  ]) {
    const { collector, gateway } = await startUploading(t, reporting, { logs: { on_full } })
    collector.status = 500
    await sendMany(gateway, 8)
    t.equal(gateway.upstream.seen.length, forwarded)
    t.equal(await metric(gateway, 'opagate_events_dropped_total{sink="upload"}'), dropped)
    collector.status = 200
    await gateway.close()
    t.same([collector.ids().length, gateway.events().length], [8 - dropped, 8])
  }
})

t.test('`max_decisions_per_second` counts what it leaves out', async (t) => {
  const { collector, gateway } = await startUploading(t, { max_decisions_per_second: 0.001 })
  const ids = await sendMany(gateway, 4)
  t.equal(await metric(gateway, 'opagate_events_dropped_total{sink="upload"}'), 3)
  await gateway.close()
  t.same(collector.ids(), ids.slice(0, 1))
})

t.test('a service that is not configured stops the start', async (t) => {
  await t.rejects(startGateway(t, { logs: { service: 'x' } }), /decision_logs: there is no service `x`/)
  await t.rejects(startGateway(t, { config: { status: {} } }), /status: it needs a service/)
})
