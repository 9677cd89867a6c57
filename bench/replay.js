// Replays a million events of the example API under a changed policy: `node bench/replay.js [events]`.
// The events are copies of what a real gateway wrote, each with its own id and time.
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { createWriteStream, readFileSync, statSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { createGateway } from '#dist/index.js'
import { issueTokens } from '../examples/identity.js'
import { document } from '../examples/orders/document.js'
import { root, tempFolder } from '../test/support/files.js'
import { readEvents } from '../test/support/gateway.js'
import { send, startUpstream } from '../test/support/http.js'
import { bin } from '../test/support/process.js'

const total = Number(process.argv[2] ?? 1_000_000)
const example = (name) => readFileSync(join(root, 'policies', name), 'utf8')
const folder = tempFolder({
  'openapi.json': document,
  'next/authz.rego': example('authz.rego'),
  'next/data.json': example('data.json').replace('"refund_ceiling": 5000', '"refund_ceiling": 1000'),
  'peak.cjs': "process.on('exit', () => console.error(process.resourceUsage().maxRSS))",
})
const at = (name) => join(folder, name)

async function realEvents() {
  const stops = []
  const upstream = await startUpstream({ teardown: (stop) => stops.push(stop) })
  const { CUSTOMER, SUPPORT } = await issueTokens(at('jwks.json'))
  const gateway = await createGateway({
    openapi: at('openapi.json'),
    policy: join(root, 'policies'),
    upstream: upstream.url,
    listen: '127.0.0.1:0',
    admin: '127.0.0.1:0',
    auth: {
      bearerAuth: { type: 'jwt', issuer: 'https://id.example', audience: 'orders', jwks: at('jwks.json') },
    },
    decision_logs: { file: at('real.jsonl') },
  })
  for (const [token, path, body] of [
    [CUSTOMER, 'acme/customers/customer-1/orders'],
    [SUPPORT, 'acme/orders?limit=10'],
    [SUPPORT, 'globex/orders'],
    [SUPPORT, 'acme/refunds', '{"order":1,"amount":1200}'],
  ]) {
    const headers = {
      authorization: `Bearer ${token}`,
      cookie: 'theme=dark',
      'content-type': 'application/json',
    }
    await send(gateway.url, `/tenants/${path}`, { method: body ? 'POST' : 'GET', headers, body })
  }
  await gateway.close()
  await Promise.all(stops.map((stop) => stop()))
  return readEvents(at('real.jsonl'))
}

function* copies(events, [open, separator, close]) {
  const templates = events.map((it) =>
    JSON.stringify({ ...it, decision_id: '@', timestamp: '@' }).split('"@"'),
  )
  let chunk = open
  for (let index = 0; index < total; index++) {
    const [start, middle, end] = templates[index % templates.length]
    const time = new Date(1.9e12 + index).toISOString()
    chunk += `${index > 0 ? separator : ''}${start}"${randomUUID()}"${middle}"${time}"${end}`
    if (chunk.length < 2 ** 20) continue
    yield chunk
    chunk = ''
  }
  yield chunk + close
}

async function measure(name) {
  const startedAt = performance.now()
  const args = ['--require', at('peak.cjs'), bin, 'replay', name, '--policy', 'next', '--json']
  const child = spawn(process.execPath, args, { cwd: folder })
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr)])
  const seconds = (performance.now() - startedAt) / 1000
  const { unchanged, newly_denied } = JSON.parse(stdout)
  if (unchanged + newly_denied !== total || newly_denied !== Math.floor(total / 4)) throw new Error(stdout)
  const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`
  const peak = megabytes(Number(stderr) * 1024)
  console.log(
    `${name} (${megabytes(statSync(at(name)).size)}): ${seconds.toFixed(1)} s, peak resident ${peak}`,
  )
}

const events = await realEvents()
console.log(`${total} events; Node ${process.version}; ${cpus().length} x ${cpus()[0].model}`)
await pipeline(copies(events, ['', '\n', '\n']), createWriteStream(at('lines.jsonl')))
await measure('lines.jsonl')
await pipeline(
  copies(events, ['[', ',', ']']),
  createGzip({ level: 1 }),
  createWriteStream(at('array.json.gz')),
)
await measure('array.json.gz')
