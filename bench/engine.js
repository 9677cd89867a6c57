// The Wasm engine alone: a small evaluation, loading data, a large body, recovery, and memory over many revisions.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { createWasmEngine } from '#dist/policy/wasm/engine.js'
import { compilePolicy, configWith } from '../test/support/engines.js'
import { entrypoint, inputJson, items, rego, usersJson } from './engine-case.js'

setFlagsFromString('--expose-gc')
const collectGarbage = runInNewContext('gc')

const config = configWith({ entrypoint })
const compiled = await compilePolicy({ 'authz.rego': rego }, { entrypoint })
const small = inputJson()
const large = inputJson({ body: { amount: 1, items: items(112_000) } })
const runaway = inputJson({ query: { spin: true }, body: { items: items(2000) } })

/** Each has its own copy of the module, so that compiling it is part of the load. */
const revision = (data) => ({ ...compiled, wasm: Buffer.from(compiled.wasm), data })
const report = (what, figure) => console.log(`${what.padEnd(58)} ${figure}`)
const allows = (engine, input) => assert.equal(engine.evaluate(input).result.allow, true)

async function timed(what, work) {
  const [wall, cpu] = [performance.now(), process.cpuUsage()]
  const value = await work()
  const { user, system } = process.cpuUsage(cpu)
  report(what, `${(performance.now() - wall).toFixed(1)} ms (CPU ${((user + system) / 1000).toFixed(1)} ms)`)
  return value
}

/** The median of many short rounds, which other work on the machine disturbs least. */
function microsecondsEach(work) {
  const rounds = Array.from({ length: 1000 }, () => {
    const start = performance.now()
    for (let left = 100; left > 0; left--) work()
    return (performance.now() - start) * 10
  })
  return rounds.sort((a, b) => a - b)[500].toFixed(2)
}

async function residentMiB() {
  collectGarbage()
  await sleep(200)
  collectGarbage()
  return Math.round(process.memoryUsage.rss() / 2 ** 20)
}

async function swaps() {
  const data = Buffer.from(usersJson(10_000))
  const resident = []
  for (let count = 1; count <= 100; count++) {
    const engine = await createWasmEngine(revision(data), config)
    allows(engine, small)
    await engine.close()
    if (count % 25 === 0) resident.push(await residentMiB())
  }
  report('resident after 25, 50, 75, 100 revisions of 10,000 users', `${resident.join(', ')} MiB`)
}

async function withUsers(count) {
  const data = Buffer.from(usersJson(count))
  console.log(`\n${count.toLocaleString('en')} users, ${(data.length / 1e6).toFixed(1)} MB of JSON`)
  const engine = await timed('load', () => createWasmEngine(revision(data), config))
  report(`a ${small.length}-byte input`, `${microsecondsEach(() => allows(engine, small))} µs`)
  await timed(`a ${(large.length / 1e6).toFixed(1)} MB input`, () => allows(engine, large))
  await timed('a runaway, stopped at 1 s', () =>
    assert.throws(() => engine.evaluate(runaway), { reason: /limits\.evaluation/ }),
  )
  await timed('a failure and its new instance', () => assert.throws(() => engine.evaluate('?')))
  await timed('the next input', () => allows(engine, small))
  report('resident', `${await residentMiB()} MiB`)
  await engine.close()
}

await swaps()
for (const count of [100, 100_000, 1_000_000]) await withUsers(count)
