// Starts the gateway on GitHub's document, and compares the router there with the router on ten of its paths.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { checkConfig } from '#dist/config/check.js'
import { loadCatalog } from '#dist/openapi/catalog.js'
import { problemsOf } from '#dist/openapi/problems.js'
import { readTarget } from '#dist/request/target.js'
import { tempFolder } from '../test/support/files.js'
import { freePort, send, startUpstream } from '../test/support/http.js'
import { bin } from '../test/support/process.js'
import { until } from '../test/support/wait.js'
import { installed } from './documents.js'

const openapi = join(installed('@octokit/openapi'), 'generated/api.github.com.json')
const issues = '/repos/{owner}/{repo}/issues'

async function timed(work) {
  const started = performance.now()
  const result = await work()
  return { result, ms: (performance.now() - started).toFixed(0) }
}

/** The most that a process has held on Linux, and what it holds now elsewhere. */
function megabytes(pid) {
  const kilobytes =
    process.platform === 'linux'
      ? /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]
      : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' })
  return ((kilobytes * 1024) / 1e6).toFixed(0)
}

/** Unlike the clock, this holds on a busy machine. Linux counts it in hundredths of a second. */
function cpuTime(pid) {
  if (process.platform !== 'linux') return ''
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13)
  return ` (${10 * (Number(user) + Number(system))} ms of CPU)`
}

async function measureStart() {
  const cleanups = []
  const upstream = await startUpstream({ teardown: (cleanup) => cleanups.push(cleanup) })
  const cwd = tempFolder({ 'policy/authz.rego': 'package httpapi.authz\n\nallow := true\n' })
  execFileSync(process.execPath, [bin, 'build', '--policy', 'policy', '--output', 'bundle.tar.gz'], { cwd })
  const [listen, admin] = [await freePort(), await freePort()]
  const flags = Object.entries({ openapi, upstream: upstream.url, policy: 'bundle.tar.gz', listen, admin })
  const args = [bin, 'serve', ...flags.flatMap(([name, value]) => [`--${name}`, String(value)])]
  const child = spawn(process.execPath, args, { cwd, stdio: ['ignore', 'ignore', 'inherit'] })
  const exited = once(child, 'exit')
  try {
    const ready = await timed(() =>
      until(async () => (await send(`http://127.0.0.1:${admin}`, '/readyz')).status === 200),
    )
    console.log(`ready: ${ready.ms} ms${cpuTime(child.pid)}`)
    const request = { method: 'POST', json: { title: 'A title', labels: ['bug'] } }
    const first = await timed(() => send(`http://127.0.0.1:${listen}`, '/repos/a/b/issues', request))
    if (first.result.status !== 200) throw new Error(first.result.text)
    console.log(`first request: ${first.ms} ms; memory: ${megabytes(child.pid)} MB`)
  } finally {
    child.kill()
    await Promise.all([exited, ...cleanups.map((cleanup) => cleanup())])
  }
}

function measureRouter(catalog) {
  const target = readTarget('/repos/octo/hello/issues', false)
  const calls = 200_000
  const rounds = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage()
    for (let call = 0; call < calls; call++) catalog.match('POST', target)
    return process.cpuUsage(before).user / calls
  })
  console.log(
    `match among ${catalog.operations.length} operations: ${Math.min(...rounds).toFixed(2)} µs of CPU`,
  )
}

console.log(`${(statSync(openapi).size / 1e6).toFixed(1)} MB document`)
await measureStart()

const catalog = await loadCatalog(checkConfig({ openapi }))
const { document } = catalog.apis[0]
const few = [issues, ...Object.keys(document.paths).slice(0, 9)].map((path) => [path, document.paths[path]])
const folder = tempFolder({ 'few.json': { ...document, paths: Object.fromEntries(few) } })
measureRouter(await loadCatalog(checkConfig({ openapi: 'few.json' }, folder)))
measureRouter(catalog)

const compiled = await timed(() => catalog.operations.flatMap((operation) => problemsOf(operation)))
console.log(`compiling every request schema: ${compiled.ms} ms, ${compiled.result.length} problems`)
