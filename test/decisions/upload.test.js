import { randomBytes } from 'node:crypto'
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { gate, opaBuild, startBundleServer } from '../support/bundles.js'
import { quickUploads, startCollector } from '../support/collector.js'
import { root, tempFolder } from '../support/files.js'
import { idOf, metric, readEvents, spawnGateway, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

t.jobs = 2

async function setUp(t, reporting, { logs, config, open = startGateway } = {}) {
  const collector = await startCollector(t)
  const setup = {
    logs: { service: 'c', reporting, ...logs },
    config: { services: { c: { url: collector.url } }, ...config },
  }
  return { collector, gateway: await open(t, setup), restart: () => open(t, setup) }
}

async function sendMany(gateway, count, headers) {
  const ids = []
  while (ids.length < count) ids.push(idOf(await gateway.send('/things', { headers })))
  return ids
}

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
  const { collector, gateway } = await setUp(t, { ...quickUploads, upload_size_limit_bytes: 1500 })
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
  const { collector, gateway } = await setUp(t, undefined, { open: spawnGateway })
  const ids = await sendMany(gateway, 20)
  t.same(collector.ids(), [])
  t.equal((await gateway.process.stop()).code, 0)
  t.same(collector.ids(), ids)
})

t.test('`trigger: immediate` does not wait for the period', async (t) => {
  const { collector, gateway } = await setUp(t, { trigger: 'immediate', upload_size_limit_bytes: 2000 })
  const ids = await sendMany(gateway, 20)
  t.equal(await until(() => collector.ids()[0]), ids[0])
})

t.test('a full backlog drops and counts, or refuses', async (t) => {
  const reporting = { ...quickUploads, buffer_type: 'event', buffer_size_limit_events: 5 }
  for (const [on_full, forwarded, dropped] of [
    ['drop', 8, 3],
    ['refuse', 5, 0],
  ]) {
    const { collector, gateway } = await setUp(t, reporting, { logs: { on_full } })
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
  const { collector, gateway } = await setUp(t, { max_decisions_per_second: 0.001 })
  const ids = await sendMany(gateway, 4)
  t.equal(await metric(gateway, 'opagate_events_dropped_total{sink="upload"}'), 3)
  await gateway.close()
  t.same(collector.ids(), ids.slice(0, 1))
})

t.test('spooled events outlive an outage and kill -9, and a torn record is skipped', async (t) => {
  const config = { persistence_directory: tempFolder() }
  const spool = join(config.persistence_directory, 'decisions')
  const files = () =>
    readdirSync(spool)
      .sort()
      .map((name) => join(spool, name))
  const { collector, gateway, restart } = await setUp(t, quickUploads, { config, open: spawnGateway })
  collector.status = 503
  const ids = await sendMany(gateway, 40)
  await until(() => files().flatMap(readEvents).length === 40)
  await gateway.process.stop('SIGKILL')
  appendFileSync(files().at(-1), '{"labels":{"id":"to')

  const second = await restart()
  ids.push(...(await sendMany(second, 5)))
  t.notMatch((await second.process.stop()).stderr, /dropped/)
  collector.status = 200
  const third = await restart()
  await until(() => files().length === 0)
  t.same(collector.ids(), ids)
  t.match(third.process.stderr, /\.jsonl:\d+: skipped a torn record/)
})

t.test('the events of a spool file that vanishes are counted as dropped', async (t) => {
  const config = { persistence_directory: tempFolder() }
  const spool = join(config.persistence_directory, 'decisions')
  const { gateway } = await setUp(t, {}, { config })
  await sendMany(gateway, 3)
  const file = join(spool, await until(() => readdirSync(spool)[0]))
  await until(() => readEvents(file).length === 3)
  rmSync(file)
  await gateway.close()
  t.match(gateway.logs.join('\n'), /3 events were dropped/)
})

t.test('a spool of format 1 is delivered whole', async (t) => {
  const stored = join(root, 'test/decisions/fixtures/v1')
  const persistence_directory = tempFolder()
  cpSync(stored, persistence_directory, { recursive: true })
  const [name] = readdirSync(join(stored, 'decisions'))
  const lines = readFileSync(join(stored, 'decisions', name), 'utf8')
    .trim()
    .split('\n')
  const { collector } = await setUp(t, undefined, { config: { persistence_directory } })
  await until(() => collector.events().length > 0)
  t.strictSame(
    collector.events(),
    lines.map((line) => JSON.parse(line)),
  )
})

t.test('a service that is not configured stops the start', async (t) => {
  await t.rejects(startGateway(t, { logs: { service: 'x' } }), /decision_logs: there is no service `x`/)
  await t.rejects(startGateway(t, { config: { status: {} } }), /status: it needs a service/)
})
