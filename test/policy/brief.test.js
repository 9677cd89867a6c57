import t from 'tap'
import { opaBuild, saved } from '../support/bundles.js'
import { openServerEngine } from '../support/engines.js'
import { tempFolder } from '../support/files.js'
import { send, sendJson, startServer } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { until } from '../support/wait.js'

const limits = { evaluation: '30s' }
const echo = `package httpapi

authz := input.value

authz := "another" if input.conflict

authz := "null input" if input == null
`
const inputs = [
  ...['true', 'false', 'null', '{"result":true}', '9007199254740993', '"é<\\n>"'].map(
    (it) => `{"value":${it}}`,
  ),
  '{}',
  'null',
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

t.test('under load, OPA gives what it gives to lone calls', async (t) => {
  const bundle = saved(await opaBuild({ 'authz.rego': echo }, ['--revision', 'r1']))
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

for (const name of ['system.authz', 'guard']) {
  t.test(`what OPA's own ${name} refuses, it also refuses under load`, async (t) => {
    const guard = `package ${name}\n\ndefault allow := false\n\nallow if not input.body.input.blocked\n`
    const flags = [
      '--authorization=basic',
      `--set=default_authorization_decision=/${name.replace('.', '/')}/allow`,
    ]
    const { engine } = await openOpa(t, [...flags, tempFolder({ 'a.rego': echo, 'b.rego': guard })])
    for (let left = 5; left > 0; left--)
      t.match(await burst(engine, ['{"value":true,"blocked":true}']), [
        { code: 'unavailable', reason: /401/ },
      ])
  })
}

t.test('behind a balancer, each answer names the revision that decided', async (t) => {
  const replicas = await Promise.all(
    ['r1', 'r2'].map(async (revision) => {
      const files = { 'a.rego': `package httpapi\n\nauthz := "${revision}"\n` }
      return startOpa(t, ['-b', saved(await opaBuild(files, ['--revision', revision]))])
    }),
  )
  const { url } = await startServer(t, async (request, response) => {
    const body = Buffer.concat(await request.toArray())
    const replica = replicas[Number(body.includes('second'))]
    const reply = await send(replica.url, request.url, { method: request.method, body })
    response.writeHead(reply.status, { ...reply.headers, connection: 'keep-alive' }).end(reply.text)
  })
  const engine = await openServerEngine(t, { opa_url: url, limits })
  for (let left = 5; left > 0; left--) {
    const [{ resultText, bundles }] = await burst(engine, ['{"second":true}'])
    t.strictSame([resultText, Object.values(bundles)], ['"r2"', [{ revision: 'r2' }]])
  }
})

function sendAsOpa(response, value, status = 200) {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  response.removeHeader('connection')
  const headers = { 'Content-Type': 'application/json', Vary: 'Accept-Encoding', Date: 'now' }
  return response.writeHead(status, { ...headers, 'Content-Length': text.length }).end(text)
}

/** A server whose decision is its current `revision`. `onBrief` runs before it answers a v0 call. */
async function startRevisions(t, onBrief) {
  const server = { revision: 'r0', briefCalls: 0 }
  const { url } = await startServer(t, (request, response) => {
    request.resume()
    if (request.url.startsWith('/v0/')) {
      server.briefCalls++
      if (!onBrief(server, response)) sendAsOpa(response, `"${server.revision}"`)
    } else if (request.url.endsWith('provenance=true')) {
      const { revision, id } = server
      const provenance = { bundles: { main: { revision } } }
      sendAsOpa(response, { result: revision, provenance, decision_id: id })
    } else
      sendJson(response, { result: { queries: [[]], default_authorization_decision: '/system/authz/allow' } })
  })
  const engine = await openServerEngine(t, { opa_url: url, limits })
  const ask = () => engine.evaluate('{}').catch((refusal) => refusal)
  async function askMany() {
    await ask()
    return Promise.all([1, 2, 3, 4].map(ask))
  }
  const answers = await until(() => askMany().then((all) => server.briefCalls > 0 && all))
  return { answers, server, askMany }
}

for (const [what, onBrief] of Object.entries({
  'the revision changes at the start of a batch': (server) => void Object.assign(server, { revision: 'r1' }),
  'the revision changes within a batch': (server) => {
    if (server.briefCalls === 2) server.revision = 'r1'
  },
  'the connection breaks before the full reply': (server, response) =>
    server.briefCalls === 3 && Object.assign(server, { revision: 'r1' }) && response.req.socket.destroy(),
  'a brief call is never answered': (server) => server.briefCalls === 2,
  'a brief reply is not JSON': (_, response) => sendAsOpa(response, '<html>'),
  'the v0 API is missing': (_, response) => sendAsOpa(response, { code: 'resource_not_found' }, 404),
})) {
  t.test(`when ${what}, each answer names the revision that decided`, async (t) => {
    for (const { result, bundles } of (await startRevisions(t, onBrief)).answers)
      t.equal(result, bundles.main.revision)
  })
}

t.test('when the server starts to log decisions, none goes without its id', async (t) => {
  const { answers } = await startRevisions(t, (server) => void Object.assign(server, { id: 'd1' }))
  t.strictSame([...new Set(answers.map((it) => it.decisionId))], ['d1'])
})

t.test('a server that refuses a brief call gets no more', async (t) => {
  const { server, askMany } = await startRevisions(t, (_, response) => sendAsOpa(response, {}, 401))
  const tried = server.briefCalls
  for (let left = 5; left > 0; left--) await askMany()
  t.equal(server.briefCalls, tried)
})
