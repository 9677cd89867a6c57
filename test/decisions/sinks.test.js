import { execFileSync } from 'node:child_process'
import { constants, openSync, readdirSync, readFileSync, renameSync, statSync } from 'node:fs'
import { Socket } from 'node:net'
import { join } from 'node:path'
import t from 'tap'
import { tempFolder } from '../support/files.js'
import {
  documentWith,
  idOf,
  metric,
  readEvents,
  sendMany,
  spawnGateway,
  startGateway,
} from '../support/gateway.js'
import { send } from '../support/http.js'
import { until } from '../support/wait.js'

const idsIn = (file) => readEvents(file).map((it) => it.decision_id)

t.test('stdout and a file get the same lines, and SIGTERM loses none', async (t) => {
  const gateway = await spawnGateway(t, {
    logs: { console: true },
    config: { labels: { app: 'a', id: 'mine' } },
  })
  const ids = await sendMany(gateway, 50)
  const { code, stdout } = await gateway.process.stop()
  t.equal(code, 0)
  t.same(idsIn(gateway.eventsFile), ids)
  t.equal(stdout, readFileSync(gateway.eventsFile, 'utf8'))
  t.match(gateway.events()[0].labels, { app: 'a', id: /^[\da-f-]{36}$/ })
})

t.test('a file rotates between lines, and keeps `keep` older ones', async (t) => {
  const folder = tempFolder()
  const file = join(folder, 'logs/d.jsonl')
  const gateway = await startGateway(t, { logs: { file, rotate: { size: 4000, keep: 3 } } })
  const ids = await sendMany(gateway, 60)
  await gateway.close()
  t.same(readdirSync(join(folder, 'logs')), ['d.jsonl', 'd.jsonl.1', 'd.jsonl.2', 'd.jsonl.3'])
  const files = ['.3', '.2', '.1', ''].map((suffix) => file + suffix)
  const kept = files.flatMap(idsIn)
  t.same(kept, ids.slice(-kept.length))
  for (const rotated of files.slice(0, 3))
    t.ok(statSync(rotated).size > 3000 && statSync(rotated).size <= 4000)
})

t.test('SIGHUP reopens a file that was moved', async (t) => {
  const gateway = await spawnGateway(t)
  const before = await gateway.event(await gateway.send('/things'))
  renameSync(gateway.eventsFile, `${gateway.eventsFile}.old`)
  gateway.process.child.kill('SIGHUP')
  await until(() => gateway.process.stderr.includes('reloaded'))
  const after = await gateway.event(await gateway.send('/things'))
  t.same([`${gateway.eventsFile}.old`, gateway.eventsFile].map(idsIn), [
    [before.decision_id],
    [after.decision_id],
  ])
})

t.test('a line that a crash left torn spoils no other', async (t) => {
  const file = join(tempFolder({ 'd.jsonl': '{"labels":{"i' }), 'd.jsonl')
  const gateway = await startGateway(t, { logs: { file } })
  const [id] = await sendMany(gateway, 1)
  await gateway.close()
  const [torn, line] = readFileSync(file, 'utf8').split('\n')
  t.same([torn, JSON.parse(line).decision_id], ['{"labels":{"i', id])
})

t.test('a file that cannot be opened stops the start', async (t) => {
  await t.rejects(
    startGateway(t, { logs: { file: tempFolder() } }),
    /cannot be opened.*\nSet `decision_logs.file`/,
  )
})

const bulky = {
  document: documentWith({ '/notes': { post: { requestBody: { content: { 'application/json': {} } } } } }),
  post: (gateway) => gateway.send('/notes', { method: 'POST', json: 'x'.repeat(1_000_000) }),
}

t.test('while a sink is blocked, `on_full: refuse` forwards nothing unlogged', async (t) => {
  const file = join(tempFolder(), 'pipe')
  execFileSync('mkfifo', [file])
  const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK)
  const gateway = await startGateway(t, { ...bulky, logs: { file, max_body: '2MB', on_full: 'refuse' } })
  const refused = await until(async () => {
    const reply = await bulky.post(gateway)
    return reply.status !== 200 && reply
  })
  t.match(refused.json, { status: 503, code: 'unavailable' })
  t.equal(await metric(gateway, 'opagate_events_queued{sink="file"}'), gateway.upstream.seen.length + 1)

  const reader = new Socket({ fd, writable: false }).setEncoding('utf8').toArray()
  await until(async () => (await bulky.post(gateway)).status === 200)
  await gateway.close()
  const events = (await reader)
    .join('')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const allowed = events.filter((it) => it.custom.opagate.outcome === 'allowed')
  t.same(
    allowed.map((it) => it.decision_id),
    gateway.upstream.seen.map(idOf),
  )
})

t.test(
  'by default, a stdout that nobody reads drops and counts, and does not hold up the exit',
  async (t) => {
    const gateway = await spawnGateway(t, { ...bulky, logs: { console: true, max_body: '2MB' } })
    const { child } = gateway.process
    child.stdout.pause()
    for (let sent = 0; sent < 25; sent++) t.equal((await bulky.post(gateway)).status, 200)
    const [file, stdout] = (await send(gateway.adminUrl, '/status')).json.opagate.sinks
    t.match([file.dropped, stdout], [0, { name: 'stdout', queued: 17, dropped: 8 }])
    t.equal(await metric(gateway, 'opagate_events_dropped_total{sink="stdout"}'), 8)
    child.once('exit', () => child.stdout.resume())
    t.match(await gateway.process.stop(), { code: 0, stderr: /stdout\): 25 events were dropped/ })
    t.equal(gateway.events().length, 25)
  },
)

t.test('a full disk shows in the log and in /status', { skip: process.platform !== 'linux' }, async (t) => {
  const gateway = await startGateway(t, { logs: { file: '/dev/full' } })
  t.equal((await gateway.send('/things')).status, 200)
  await until(() => gateway.logs.some((it) => /ENOSPC.*events wait/.test(it)))
  t.match((await send(gateway.adminUrl, '/status')).json.opagate.sinks, [{ queued: 1, error: /ENOSPC/ }])
})
