// The server engine's CPU time for a decision, ours and OPA's, alone and 32 at a time. Linux only.
// To put both processes on one core: taskset -c 1 node bench/server-engine.js
import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { openServerEngine } from '../test/support/engines.js'
import { tempFolder } from '../test/support/files.js'
import { startOpa } from '../test/support/opa.js'
import { entrypoint, inputJson, rego, usersJson } from './engine-case.js'

const decisionsInRound = 1600
const input = inputJson()

function cpuMicroseconds(pid) {
  const ofThread = (id) => Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8'), 10)
  return readdirSync(`/proc/${pid}/task`).reduce((sum, id) => sum + ofThread(id), 0) / 1000
}

async function round(engine, atOnce, pids) {
  const before = pids.map(cpuMicroseconds)
  let left = decisionsInRound
  const caller = async () => {
    while (left-- > 0) assert.equal((await engine.evaluate(input)).result.allow, true)
  }
  await Promise.all(Array.from({ length: atOnce }, caller))
  return pids.map((pid, at) => (cpuMicroseconds(pid) - before[at]) / decisionsInRound)
}

const stops = []
const scope = { teardown: (stop) => stops.unshift(stop) }
try {
  const folder = tempFolder({ 'authz.rego': rego, 'data.json': usersJson(1000) })
  const opa = await startOpa(scope, ['--log-level', 'error', '-b', folder])
  const engine = await openServerEngine(scope, { opa_url: opa.url, entrypoint })
  for (const atOnce of [32, 1]) {
    const rounds = []
    while (rounds.length < 11) rounds.push(await round(engine, atOnce, [process.pid, opa.child.pid]))
    const median = (at) => rounds.map((it) => Math.round(it[at])).sort((a, b) => a - b)[5]
    console.log(`${atOnce} at a time: ${median(0)} µs in the engine, ${median(1)} µs in OPA`)
  }
} finally {
  for (const stop of stops) await stop()
}
