import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { quickUploads, startUploading } from '../support/collector.js'
import { root, tempFolder } from '../support/files.js'
import { documentWith, metric, readEvents, sendMany, spawnGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { until } from '../support/wait.js'

t.jobs = 2

const document = documentWith({
  '/notes': { post: { requestBody: { content: { 'application/json': {} } } } },
})

async function startSpooling(t, reporting, options) {
  const config = { persistence_directory: tempFolder() }
  const spool = join(config.persistence_directory, 'decisions')
  const files = () =>
    readdirSync(spool)
      .sort()
      .map((name) => join(spool, name))
  const started = await startUploading(t, reporting, { config, ...options })
  return {
    ...started,
    spool,
    files,
    spooled: () =>
      files()
        .flatMap(readEvents)
        .map((it) => it.decision_id),
    problem: async () => (await send(started.gateway.adminUrl, '/status')).json.opagate.sinks.at(-1).error,
    /** With a file in the folder's place, even root cannot write there. */
    breakDisk() {
      rmSync(spool, { recursive: true })
      writeFileSync(spool, '')
    },
    mendDisk: () => rmSync(spool),
  }
}

t.test('spooled events outlive an outage and kill -9, and a torn record is skipped', async (t) => {
  const { collector, gateway, restart, files } = await startSpooling(t, quickUploads, { open: spawnGateway })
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
  const { gateway, files } = await startSpooling(t, {})
  await sendMany(gateway, 3)
  const file = await until(() => files()[0])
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
  const { collector } = await startUploading(t, undefined, { config: { persistence_directory } })
  await until(() => collector.events().length > 0)
  t.strictSame(
    collector.events(),
    lines.map((line) => JSON.parse(line)),
  )
})

t.test('a folder that was removed is made again', async (t) => {
  const { gateway, spool, spooled, problem } = await startSpooling(t, {})
  rmSync(spool, { recursive: true })
  const ids = await sendMany(gateway, 3)
  await until(() => spooled().length === 3)
  t.same([spooled(), await problem()], [ids, undefined])
})

t.test('while the disk fails, events are uploaded from memory, and the status says so', async (t) => {
  const { collector, gateway, breakDisk, problem } = await startSpooling(t, quickUploads)
  breakDisk()
  const ids = await sendMany(gateway, 20)
  await until(() => collector.ids().length >= 20)
  t.match(await problem(), /the spool cannot be written: EEXIST/)
  ids.push(...(await sendMany(gateway, 5)))
  await gateway.close()
  t.same(collector.ids(), ids)
  t.equal(gateway.logs.filter((line) => /cannot be written|dropped/.test(line)).length, 1)
})

t.test('they do not wait for the period once they fill a file', async (t) => {
  const { collector, gateway, breakDisk } = await startSpooling(t, {})
  breakDisk()
  const ids = await sendMany(gateway, 120, { 'x-padding': 'x'.repeat(10_000) })
  t.equal(await until(() => collector.ids()[0]), ids[0])
})

t.test('what waited in memory is spooled, in order, when the disk works again', async (t) => {
  const { collector, gateway, breakDisk, mendDisk, spooled, files, problem } = await startSpooling(
    t,
    quickUploads,
  )
  collector.status = 503
  breakDisk()
  const ids = await sendMany(gateway, 10)
  await until(() => collector.seen.length > 0)
  mendDisk()
  await until(async () => {
    ids.push(...(await sendMany(gateway, 1)))
    return gateway.logs.join().includes('the spool is written again')
  })
  await until(() => spooled().length >= ids.length)
  t.same(spooled(), ids)
  collector.status = 200
  await until(async () => files().length === 0 && !(await problem()))
  t.same(collector.ids(), ids)
})

t.test('at a stop with no collector, it is spooled if it can be, and else counted', async (t) => {
  for (const mended of [true, false]) {
    const { collector, gateway, breakDisk, mendDisk, spooled, problem } = await startSpooling(t, {})
    collector.status = 503
    breakDisk()
    const ids = await sendMany(gateway, 4)
    await until(problem)
    if (mended) mendDisk()
    await gateway.close()
    t.equal(/4 events were dropped/.test(gateway.logs.join()), !mended)
    if (mended) t.same(spooled(), ids)
  }
})

t.test('with neither disk nor collector, memory is bounded and every event is accounted for', async (t) => {
  const { collector, gateway, breakDisk, mendDisk } = await startSpooling(t, quickUploads, {
    logs: { file: undefined, max_body: '2MiB' },
    document,
  })
  collector.status = 503
  breakDisk()
  const json = { padding: 'x'.repeat(2 ** 17) }
  for (let left = 300; left > 0; left--) await gateway.send('/notes', { method: 'POST', json })
  const dropped = await metric(gateway, 'opagate_events_dropped_total{sink="upload"}')
  t.ok(dropped > 0)
  mendDisk()
  collector.status = 200
  await until(async () => (await metric(gateway, 'opagate_events_queued{sink="upload"}')) === 0)
  t.equal(collector.ids().length, 300 - dropped)
})

t.test('a file that cannot be read holds up no other, and goes out when it can be', async (t) => {
  const { collector, gateway, restart, spool, files, problem } = await startSpooling(t, quickUploads)
  collector.status = 503
  const first = await sendMany(gateway, 1)
  await until(() => collector.seen.length > 0)
  const second = await sendMany(gateway, 1)
  const file = await until(() => files().length === 2 && readEvents(files()[1]).length === 1 && files()[1])
  renameSync(file, `${spool}.aside`)
  mkdirSync(file)
  collector.status = 200
  await until(async () => /cannot be read: EISDIR/.test(await problem()))
  const third = await sendMany(gateway, 1)
  await until(() => collector.ids().length === 2)
  await gateway.close()
  rmSync(file, { recursive: true })
  renameSync(`${spool}.aside`, file)
  await restart()
  await until(() => collector.ids().length === 3)
  t.same(collector.ids(), [...first, ...third, ...second])
  t.notMatch(gateway.logs.join(), /dropped/)
})

t.test(
  'at a stop, events in memory get further tries, and only undelivered ones count as dropped',
  async (t) => {
    const reporting = { upload_size_limit_bytes: 1000 }
    const { collector, gateway, breakDisk, problem } = await startSpooling(t, reporting)
    Object.defineProperty(collector, 'status', { get: () => (collector.seen.length === 2 ? 200 : 503) })
    breakDisk()
    await sendMany(gateway, 60)
    await until(problem)
    await gateway.close()
    t.ok(collector.ids().length > 0)
    t.match(gateway.logs.join(), `: ${60 - collector.ids().length} events were dropped`)
  },
)
