// Sends 1 GiB up and 1 GiB down through `opagate serve`, each to a reader that stalls now and then, and
// prints how far the gateway's resident memory grew. Exits 1 at 64 MB or more.
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import http from 'node:http'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { documentWith, spawnGateway } from '../test/support/gateway.js'
import { startServer } from '../test/support/http.js'

const total = 2 ** 30
const allowedMb = 64
const block = Buffer.alloc(2 ** 16, 'x')
const type = 'application/octet-stream'

const source = (size) => Readable.from(Array(size / block.length).fill(block))

/** Counts a stream's bytes, and stops reading for a while after every 128 MiB. */
async function readFitfully(stream) {
  let size = 0
  for await (const chunk of stream) {
    if ((size + chunk.length) >>> 27 !== size >>> 27) await sleep(250)
    size += chunk.length
  }
  return size
}

const teardowns = []
const scope = { teardown: (step) => teardowns.unshift(step) }

const api = await startServer(scope, async (request, response) => {
  if (request.method === 'PUT') response.end(String(await readFitfully(request)))
  else await pipeline(source(total), response)
})
const gateway = await spawnGateway(scope, {
  document: documentWith({ '/blob': { get: {}, put: { requestBody: { content: { [type]: {} } } } } }),
  config: { upstream: api.url },
})

/** From Linux's /proc, whose `VmHWM` is the true peak, which sampling could miss. */
function memoryMb(field) {
  const status = readFileSync(`/proc/${gateway.process.child.pid}/status`, 'utf8')
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1]) * 1024) / 1e6
}

const transfers = {
  async up() {
    const request = http.request(`${gateway.url}/blob`, { method: 'PUT', headers: { 'content-type': type } })
    const [[response]] = await Promise.all([once(request, 'response'), pipeline(source(total), request)])
    return Number((await response.toArray()).join(''))
  },
  async down() {
    const [response] = await once(http.get(`${gateway.url}/blob`), 'response')
    return readFitfully(response)
  },
}

try {
  await gateway.send('/blob', { method: 'PUT', headers: { 'content-type': type }, body: 'x' })
  const before = memoryMb('VmRSS')
  console.log(`resident before: ${before.toFixed(0)} MB`)
  for (const [direction, transfer] of Object.entries(transfers)) {
    const started = performance.now()
    const size = await transfer()
    if (size !== total) throw new Error(`${direction}: ${size} of ${total} bytes arrived`)
    const seconds = (performance.now() - started) / 1000
    const growth = memoryMb('VmHWM') - before
    console.log(
      `1 GiB ${direction}: ${seconds.toFixed(1)} s with 2 s of stalls, peak growth so far ${growth.toFixed(0)} MB`,
    )
    if (growth >= allowedMb) process.exitCode = 1
  }
} finally {
  for (const step of teardowns) await step()
}
