// What `kill -9` costs the decision log: how long before it the oldest request without an event was answered.
import { setTimeout as sleep } from 'node:timers/promises'
import { table } from '#dist/cli/report.js'
import { loggedIds, startTraffic } from './faults/traffic.js'
import { startOpa, startOpagate } from './load/contenders.js'
import { cores, hardware, median, startApi } from './load/rig.js'
import { policy } from './load/workload.js'

const kills = Number(process.argv[2] ?? 11)
const api = await startApi()
const configs = {
  wasm: {},
  workers: { workers: 2 },
  server: { opa_url: (await startOpa('opa', policy)).url },
}

async function lostMs(name, config) {
  const gateway = await startOpagate(name, api, { config, core: cores.both })
  const traffic = startTraffic(gateway.url)
  await sleep(2000 + Math.random() * 100)
  const killedAt = performance.now()
  await gateway.stop('SIGKILL')
  await traffic.stop()
  const logged = loggedIds(gateway.events)
  if (logged.size === 0) throw new Error(`${name} logged nothing`)
  const oldest = traffic.answers.find(({ id }) => id && !logged.has(id))
  return Math.max(0, killedAt - (oldest?.endedAt ?? killedAt))
}

const rows = []
for (const [name, config] of Object.entries(configs)) {
  const losses = []
  for (let kill = 0; kill < kills; kill++) losses.push(await lostMs(`${name}-${kill}`, config))
  rows.push([name, median(losses).toFixed(), Math.max(...losses).toFixed()])
}
console.log(`${hardware}; ${kills} kills each\n\n${table(['gateway', 'median ms lost', 'most'], rows)}`)
process.exit(0)
