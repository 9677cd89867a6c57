import { join } from 'node:path'
import t from 'tap'
import { opaBuild, saved } from '../support/bundles.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { documentWith, spawnGateway } from '../support/gateway.js'
import { freePort, send, sendJson, startServer } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

const policy = (word) => `package httpapi.authz\n\nallow if input.query.word == "${word}"\n`
const serving = (gateway) =>
  [...gateway.process.stderr.matchAll(/worker (\d+) is serving/g)].map(([, pid]) => +pid)
const many = (count, request) => Promise.all(Array.from({ length: count }, request))
const statuses = async (gateway, path) =>
  new Set((await many(8, () => gateway.send(path))).map((it) => it.status))

async function decisionCount(gateway) {
  const { text } = await send(gateway.adminUrl, '/metrics')
  return [...text.matchAll(/^opagate_decisions_total\S* (\d+)$/gm)].reduce(
    (sum, [, count]) => sum + +count,
    0,
  )
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}

t.test('workers share one log, one set of metrics and one policy', async (t) => {
  const gateway = await spawnGateway(t, { policy: policy('one'), config: { workers: 2 } })
  t.equal(serving(gateway).length, 2)

  const padding = 'é'.repeat(2000)
  const replies = await many(100, () => gateway.send(`/things?word=one&pad=${encodeURIComponent(padding)}`))
  t.ok(replies.every(({ status }) => status === 200))
  await until(() => gateway.events().length === 100)
  t.ok(gateway.events().every(({ input }) => input.query.pad === padding))
  t.equal(new Set(gateway.events().map(({ labels }) => labels.id)).size, 1)
  t.equal(await decisionCount(gateway), 100)

  writeFiles(join(gateway.folder, 'policy'), { 'authz.rego': policy('two') })
  await until(async () => !(await statuses(gateway, '/things?word=two')).has(403))
  t.same([...(await statuses(gateway, '/things?word=one'))], [403])

  const counted = await decisionCount(gateway)
  const [victim, survivor] = serving(gateway)
  process.kill(victim, 'SIGKILL')
  await until(() => serving(gateway).length === 3)
  t.equal(await decisionCount(gateway), counted, 'no counter falls with a worker')
  process.kill(survivor, 'SIGKILL')
  await until(() => serving(gateway).length === 4)
  t.same([...(await statuses(gateway, '/things?word=two'))], [200], 'replacements have the newest policy')

  t.equal((await gateway.process.stop()).code, 0)
  await until(() => !serving(gateway).some(isRunning))
})

t.test('metrics name the revision that an OPA server gave the workers last', async (t) => {
  const bundle = async (revision) => [
    '-b',
    saved(await opaBuild({ 'authz.rego': policy('one'), '.manifest': { revision } })),
  ]
  let opa = await startOpa(t, await bundle('r1'))
  const gateway = await spawnGateway(t, {
    config: { workers: 2, opa_url: opa.url, limits: { evaluation: '30s' } },
  })
  async function revisionsAfterRequest() {
    await gateway.event(await gateway.send('/things?word=one'))
    const { text } = await send(gateway.adminUrl, '/metrics')
    return [...text.matchAll(/^opagate_bundle_info.*revision="(\w+)"/gm)].map(([, revision]) => revision)
  }
  t.same(await revisionsAfterRequest(), ['r1'])
  // Workers take turns, so the one that saw r1 sees it again.
  for (const revision of ['r2', 'r1']) {
    await opa.stop()
    opa = await startOpa(t, await bundle(revision), { port: opa.port })
    t.same(await revisionsAfterRequest(), [revision])
  }
})

t.test(
  'replacements wait for a file that broke in use, and without workers the gateway is not ready',
  async (t) => {
    const parameters = [{ name: 'n', in: 'query', schema: { $ref: 'n.yaml' } }]
    const folder = tempFolder({
      'api.json': documentWith({ '/things': { get: { parameters } } }),
      'n.yaml': 'type: integer',
    })
    const listen = `127.0.0.1:${await freePort()}`
    const gateway = await spawnGateway(t, {
      config: { workers: 2, listen, openapi: join(folder, 'api.json') },
    })
    const readiness = async () => (await send(gateway.adminUrl, '/readyz')).status
    const count = (text) => gateway.process.stderr.split(text).length - 1
    const [first, second] = serving(gateway)

    writeFiles(folder, { 'n.yaml': 'type: [' })
    process.kill(first, 'SIGKILL')
    await until(() => count('could not start; starting another') > 0)
    t.same([count('ended with SIGKILL'), await readiness()], [1, 200])
    t.same([...(await statuses(gateway, '/things?n=1'))], [200])

    process.kill(second, 'SIGKILL')
    await until(() => count('ended with SIGKILL') === 2)
    t.equal(await readiness(), 503)
    writeFiles(folder, { 'n.yaml': 'type: integer' })
    await until(() => serving(gateway).length === 4)
    t.same([await readiness(), ...(await statuses(gateway, '/things?n=a'))], [200, 400])
  },
)

t.test('SIGTERM drains every worker and loses no event', async (t) => {
  const held = []
  const gateway = await spawnGateway(t, {
    respond: (_, response) => held.push(response),
    config: { workers: 2 },
  })
  const replies = many(6, () => gateway.send('/things'))
  await until(() => held.length === 6)
  const exited = gateway.process.stop()
  await until(async () => (await send(gateway.adminUrl, '/readyz')).status === 503)
  for (const response of held) sendJson(response, {})
  t.ok((await replies).every(({ status }) => status === 200))
  t.equal((await exited).code, 0)
  t.equal(gateway.events().length, 6)
})

t.test('an allowance is not multiplied', async (t) => {
  const gateway = await spawnGateway(t, {
    config: { workers: 2, rate_limit: { anonymous: { requests: 5, per: '1h' } } },
  })
  const replies = await many(20, () => gateway.send('/things'))
  t.equal(replies.filter(({ status }) => status === 200).length, 5)
  t.equal(replies.filter(({ status }) => status === 429).length, 15)
})

t.test('a fault in a worker stops the start with its message', async (t) => {
  const { port } = await startServer(t, () => {})
  await t.rejects(
    spawnGateway(t, { config: { workers: 2, listen: `127.0.0.1:${port}` } }),
    /opagate: .*in use/,
  )
})
