import t from 'tap'
import { opaBuild, saved, wasmTarget } from '../support/bundles.js'
import { openServerEngine } from '../support/engines.js'
import { tempFolder } from '../support/files.js'
import { sendJson, startServer } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

const limits = { evaluation: '30s' }
const echo = `package httpapi

authz := input.value

authz := "another" if input.conflict
`
const inputs = [
  ...['true', 'false', 'null', '{"result":true}', '9007199254740993', '"é<\\n>"'].map(
    (it) => `{"value":${it}}`,
  ),
  '{}',
  '{"value":1,"conflict":true}',
]

const outcomeOf = (engine, input) =>
  engine.evaluate(input).then(
    ({ resultText, bundles }) => ({ resultText, bundles }),
    ({ code, reason }) => ({ code, reason }),
  )

/** Asks all at once, just after a lone call. */
async function burst(engine, texts) {
  await engine.evaluate(inputs[0])
  return Promise.all([...texts, inputs[0]].map((text) => outcomeOf(engine, text))).then((all) =>
    all.slice(0, -1),
  )
}

async function openOpa(t, args, config) {
  const opa = await startOpa(t, ['--log-level', 'info', ...args])
  const engine = await openServerEngine(t, { opa_url: opa.url, limits, ...config })
  await until(engine.ready)
  return { opa, engine, briefCalls: () => opa.stderr.split('"req_path":"/v0/').length - 1 }
}

t.jobs = 3

for (const [kind, flags] of Object.entries({ Rego: [], Wasm: wasmTarget })) {
  t.test(`under load, a server with a ${kind} bundle gives what it gives to lone calls`, async (t) => {
    const bundle = saved(await opaBuild({ 'authz.rego': echo }, [...flags, '--revision', 'r1']))
    const { opa, engine, briefCalls } = await openOpa(t, ['-b', bundle])
    const alone = []
    for (const input of inputs) alone.push(await outcomeOf(engine, input))
    t.equal(briefCalls(), 0)
    t.equal(alone.at(-1).code, 'policy_error')

    const bursts = []
    const tookBriefWay = (status) =>
      new RegExp(`"req_path":"/v0/[^\n]*"resp_status":${status}`).test(opa.stderr)
    await until(async () => bursts.push(await burst(engine, inputs)) && [200, 404, 500].every(tookBriefWay))
    t.strictSame(bursts, Array(bursts.length).fill(alone))
  })
}

t.test('a server that logs decisions gives an id for each', async (t) => {
  const { engine, briefCalls } = await openOpa(t, [
    '--set=decision_logs.console=true',
    tempFolder({ 'a.rego': echo }),
  ])
  const ids = new Set()
  for (let left = 5; left > 0; left--) {
    for (const { decisionId } of await Promise.all(inputs.slice(0, 6).map((it) => engine.evaluate(it))))
      ids.add(decisionId)
  }
  t.equal(ids.size, 30)
  t.equal(briefCalls(), 0)
})

t.test('a server that allows only its v1 API is asked there', async (t) => {
  const guard = 'package system.authz\n\ndefault allow := false\n\nallow if input.path[0] != "v0"\n'
  const folder = tempFolder({ 'a.rego': echo, 'guard.rego': guard })
  const { opa, engine, briefCalls } = await openOpa(t, ['--authorization=basic', folder])
  const texts = new Set()
  const ask = async () =>
    texts.add((await burst(engine, inputs.slice(0, 3))).map((it) => it.resultText).join())
  const logged = async (mark) => {
    await fetch(`${opa.url}/v1/data/${mark}`)
    await until(() => opa.stderr.includes(`/v1/data/${mark}`))
    return briefCalls()
  }
  await until(async () => (await ask()) && briefCalls() > 0)
  await ask()
  const tried = await logged('first')
  for (let left = 5; left > 0; left--) await ask()
  t.equal(await logged('second'), tried, 'it stops trying')
  t.strictSame([...texts], ['true,false,null'])
})

/** A server whose decision is its current `revision`. `onBrief` runs before it answers a v0 call. */
async function startRevisions(t, onBrief) {
  const server = { revision: 'r0', briefCalls: 0 }
  const { url } = await startServer(t, (request, response) => {
    request.resume()
    if (request.url.startsWith('/v0/')) {
      server.briefCalls++
      if (!onBrief(server, response)) sendJson(response, server.revision)
    } else if (request.url.endsWith('provenance=true')) {
      const { revision, id } = server
      const provenance = { version: '1.19.0', bundles: { main: { revision } } }
      sendJson(response, { result: revision, provenance, decision_id: id })
    } else sendJson(response, { result: {} })
  })
  const engine = await openServerEngine(t, { opa_url: url, limits })
  const ask = () => engine.evaluate('{}').catch((refusal) => refusal)
  return until(async () => {
    await ask()
    const answers = await Promise.all([1, 2, 3, 4].map(ask))
    return server.briefCalls > 0 && answers
  })
}

for (const [what, onBrief] of Object.entries({
  'the revision changes at the start of a batch': (server) => void Object.assign(server, { revision: 'r1' }),
  'the revision changes within a batch': (server) => {
    if (server.briefCalls === 2) server.revision = 'r1'
  },
  'the connection breaks before the full reply': (server, response) =>
    server.briefCalls === 3 && Object.assign(server, { revision: 'r1' }) && response.req.socket.destroy(),
  'a brief call is never answered': (server) => server.briefCalls === 2,
  'a brief reply is not JSON': (_, response) => response.end('<html>'),
  'the v0 API is missing': (_, response) => response.writeHead(404).end('{"code":"resource_not_found"}'),
})) {
  t.test(`when ${what}, each answer names the revision that decided`, async (t) => {
    for (const { result, bundles } of await startRevisions(t, onBrief)) t.equal(result, bundles.main.revision)
  })
}

t.test('when the server starts to log decisions, none goes without its id', async (t) => {
  const answers = await startRevisions(t, (server) => void Object.assign(server, { id: 'd1' }))
  t.strictSame([...new Set(answers.map((it) => it.decisionId))], ['d1'])
})
