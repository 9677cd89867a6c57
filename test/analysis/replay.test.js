import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { gunzipSync } from 'node:zlib'
import t from 'tap'
import { runOpa } from '#dist/bundle/opa.js'
import { taking } from '../support/catalog.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { documentWith, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { opagate } from '../support/process.js'
import { until } from '../support/wait.js'
import { event, lines, rego } from './events.js'

async function replay(files, ...args) {
  const run = await opagate(['replay', '--json', ...args], { cwd: tempFolder(files) })
  return { code: run.code, ...JSON.parse(run.stdout) }
}

const under = (rules, ...logs) => replay({ 'next.rego': rego(rules) }, '--policy', 'next.rego', ...logs)

const logOf = (events) =>
  join(tempFolder({ log: typeof events === 'string' ? events : lines(events) }), 'log')

t.test("the gateway's own log", async (t) => {
  const current = `allow if input.query.who == "ann"
allow if input.body.id == 9007199254740993
reasons contains "not ann" if not allow
redact contains "/cost"`
  const password = { type: 'string', format: 'password' }
  const gateway = await startGateway(t, {
    policy: rego(current),
    document: documentWith({
      '/things': {
        get: { operationId: 'list' },
        ...taking({ properties: { password } }, { operationId: 'add' }),
      },
    }),
  })
  const post = (body) => ({ method: 'POST', headers: { 'content-type': 'application/json' }, body })
  const ids = []
  for (const request of [
    ['/things?who=ann'],
    ['/things?who=bob'],
    ['/things?who=bob', { headers: { cookie: 'session=secret' } }],
    ['/things', post('{"id":9007199254740993,"password":"correct horse"}')],
    ['/things', post('{"id":9007199254740992}')],
    ['/nowhere'],
  ]) {
    ids.push((await gateway.event(await gateway.send(...request))).decision_id)
  }
  const log = gateway.eventsFile

  t.has(await under(current, log), {
    code: 0,
    total: 6,
    unchanged: 5,
    unreplayable_reasons: [{ reason: 'never reached the policy: unknown_operation', examples: [ids[5]] }],
  })

  const swapped = current.replace('"ann"', '"bob"').replace('not ann', 'not bob')
  const changed = await under(swapped, log)
  t.has(changed, { code: 1, unchanged: 2, newly_allowed: 2, newly_denied: 1, unreplayable: 1 })
  t.has(changed.changes, [
    { change: 'newly_allowed', operation: 'list', reason: 'not ann', count: 2, examples: ids.slice(1, 3) },
    { change: 'newly_denied', operation: 'list', reason: 'not bob', count: 1, examples: [ids[0]] },
  ])
  const { stdout } = await opagate(['replay', log, '--policy', tempFolder({ 'a.rego': rego(swapped) })])
  t.match(
    stdout,
    new RegExp(`Newly denied\nEVENTS +OPERATION +REASON +EXAMPLES\n1 +list +not bob +${ids[0]}\n`),
  )
  t.match(stdout, '6 events: 2 unchanged, 2 newly allowed, 1 newly denied, 1 unreplayable.')

  const prying = await under(`${current}\nallow if input.cookies.session\nallow if input.body.password`, log)
  t.has(prying, { unchanged: 3, unreplayable: 3 }, 'erased fields that the policy reads')

  t.has(await under(current.replace('redact contains "/cost"', ''), log), {
    code: 1,
    altered: 2,
    changes: [{ change: 'altered', reason: 'redact' }],
  })
  t.has(await under('allow := "yes"', log), { code: 1, newly_denied: 5, changes: [{ to: 'error' }] })

  const cwd = tempFolder({ 'a.rego': rego(current) })
  await runOpa(['build', '-t', 'wasm', '-e', 'httpapi/authz', 'a.rego'], { cwd })
  const blind = await replay({}, log, '--policy', join(cwd, 'bundle.tar.gz'))
  t.has(blind, { code: 0, unchanged: 3, unreplayable: 3 }, 'a Wasm bundle may read anything')
  t.match(blind.notes, [/only as Wasm/])
})

t.test("the gateway's rotated files are found through the config", async (t) => {
  const folder = tempFolder()
  const decision_logs = { file: join(folder, 'd.jsonl'), rotate: { size: '2KiB', keep: 20 } }
  const gateway = await startGateway(t, { config: { decision_logs } })
  for (let sent = 0; sent < 12; sent++) {
    const id = (await gateway.send('/things')).headers['x-opagate-decision-id']
    await until(() => readFileSync(decision_logs.file, 'utf8').includes(id))
  }
  await gateway.close()
  t.ok(readdirSync(folder).length > 2)
  const files = { 'opagate.yaml': { decision_logs }, 'next.rego': rego('allow := false') }
  t.has(await replay(files, '--policy', 'next.rego'), { total: 12, newly_denied: 12 })
})

t.test("OPA's console lines and uploads", async (t) => {
  const uploads = []
  const service = createServer(async (request, response) => {
    uploads.push(await buffer(request))
    response.end()
  }).listen(0, '127.0.0.1')
  t.teardown(() => service.close())
  await once(service, 'listening')
  const cwd = tempFolder({
    'config.json': {
      services: { logs: { url: `http://127.0.0.1:${service.address().port}` } },
      decision_logs: { service: 'logs', console: true },
    },
    'a.rego': rego('allow if input.user == "ann"'),
    'mask.rego': 'package system.log\n\nmask contains "/input/pin"\n',
  })
  const opa = await startOpa(t, ['--config-file=config.json', '--log-level=debug', 'a.rego', 'mask.rego'], {
    cwd,
  })
  for (const [path, input] of [
    ['httpapi/authz', { user: 'ann' }],
    ['httpapi/authz/allow', { user: 'bob' }],
    ['httpapi/authz', { user: 'eve' }],
    ['httpapi/authz', { user: 'eve', pin: 1 }],
    ['other', {}],
  ]) {
    const body = JSON.stringify({ input: { method: 'GET', path: ['salary'], ...input } })
    await send(opa.url, `/v1/data/${path}`, { method: 'POST', body })
  }
  const { stderr } = await opa.stop()
  writeFiles(cwd, {
    console: stderr,
    gzipped: Buffer.concat(uploads),
    plain: gunzipSync(Buffer.concat(uploads)),
  })
  for (const name of ['console', 'gzipped', 'plain']) {
    const report = await under('allow if input.user == "bob"\nallow if input.pin', join(cwd, name))
    const counts = { total: 5, unchanged: 1, newly_allowed: 1, newly_denied: 1, unreplayable: 2, skipped: 0 }
    t.has(report, { ...counts, changes: [{ operation: 'GET /salary' }] }, name)
  }
})

t.test("each event's own time is the clock", async (t) => {
  const log = logOf([
    event('before', {}, true, { timestamp: '2020-01-01T01:00:00.000000001+01:00' }),
    event('after', {}, true, { timestamp: '2020-01-01T00:00:00.000000002Z' }),
    event('cached', {}, false, { nd_builtin_cache: { 'time.now_ns': { '[]': 1.6e18 } } }),
    event('timeless', {}, true, { timestamp: 'noon' }),
  ])
  t.has(await under('allow if time.now_ns() < 1577836800000000002', log), {
    unchanged: 2,
    unreplayable: 1,
    changes: [{ examples: ['after'] }],
  })
})

t.test('a torn line is reported and skipped, from standard input too', async (t) => {
  const stdin = `${lines([event('a', {}, true)])}{"decision_id":"b","inp\n${lines([event('c', {}, true)])}`
  const policy = tempFolder({ 'a.rego': rego('allow := true') })
  const { code, stdout } = await opagate(['replay', '-', '--policy', policy], { stdin })
  t.equal(code, 0)
  t.match(stdout, /stdin:2 +torn: unexpected end.*2 events: 2 unchanged/s)
})

t.test('a log with nothing to replay does not pass', async (t) => {
  const hidden = [
    event('a', undefined, true, { erased: ['/input'] }),
    event('b', {}, undefined, { erased: ['/result'] }),
  ]
  for (const content of ['', 'not a log\n', hidden]) {
    t.match(await under('allow := true', logOf(content)), {
      code: 1,
      unchanged: 0,
      notes: [/^Nothing could be/],
    })
  }
})

t.test('--policy keeps the configured data bundles', async (t) => {
  const data = tempFolder({ '.manifest': { roots: ['staff'] }, 'staff/data.json': ['ann'] })
  const files = {
    'opagate.yaml': { bundles: { staff: { resource: `file://${data}` } } },
    'next.rego': rego('allow if input.user in data.staff'),
    log: lines([event('a', { user: 'ann' }, true)]),
  }
  t.has(await replay(files, 'log', '--policy', 'next.rego'), { code: 0, unchanged: 1 })
})

t.test('reasons that differ for every event make a bounded report', async (t) => {
  const log = logOf(Array.from({ length: 1500 }, (_, at) => event(`e${at}`, { user: `u${at}` }, true)))
  const { newly_denied, changes } = await under('reasons contains input.user', log)
  t.same([newly_denied, changes.length, changes[0].reason, changes[0].count], [1500, 1001, '(other)', 500])
})
