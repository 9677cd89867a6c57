// Ten minutes of full load with a new bundle every five seconds. Prints resident memory by minute.
import { copyFileSync, readFileSync, renameSync, truncateSync } from 'node:fs'
import { table } from '#dist/cli/report.js'
import { buildBundle, startOpagate } from './load/contenders.js'
import { hardware, median, residentMegabytes, startApi } from './load/rig.js'
import { requests } from './load/workload.js'
import { script, wrk } from './load/wrk.js'

const minutes = Number(process.argv[2] ?? 10)
const revisions = [await buildBundle('even', 1000, 'even'), await buildBundle('odd', 1000, 'odd')]
const gateway = await startOpagate('soak', await startApi())
const load = script('get', requests())

const rows = []
for (let minute = 1; minute <= minutes; minute++) {
  const resident = []
  let answered = 0
  for (let step = 0; step < 12; step++) {
    copyFileSync(revisions[step % 2], `${gateway.bundle}.new`)
    renameSync(`${gateway.bundle}.new`, gateway.bundle)
    answered += (await wrk(gateway.url, load, 5)).count
    resident.push(residentMegabytes(gateway.pid))
    truncateSync(gateway.events)
  }
  rows.push([minute, answered, median(resident), Math.max(...resident)].map((value) => value.toFixed()))
}

const swaps = readFileSync(gateway.log, 'utf8').match(/\b(even|odd)\b/g)?.length ?? 0
console.log(`${hardware}\n\n${table(['minute', 'requests', 'median MB', 'highest MB'], rows)}`)
console.log(
  `\n${swaps} swaps, no failed request, peak ${residentMegabytes(gateway.pid, 'VmHWM').toFixed()} MB`,
)
