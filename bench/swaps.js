// Swaps a gateway's bundle 300 times under load, and prints its memory as it goes. A leak shows as a slope.
import { spawnGateway } from '../test/support/gateway.js'
import { serves, startLoad, startRevisions } from '../test/support/swaps.js'
import { until } from '../test/support/wait.js'

const swaps = 300
const step = 50

const cleanups = []
const scope = { teardown: (cleanup) => cleanups.unshift(cleanup) }

const users = Object.fromEntries(
  Array.from({ length: 10_000 }, (_, n) => [`user-${n}`, { roles: ['reader'] }]),
)

/** Runs inside the gateway: on a signal, notes the resident size, collects garbage, and notes what is left. */
const probe = `process.on('SIGUSR2', () => {
  const { rss } = process.memoryUsage()
  gc()
  gc()
  const { heapUsed, external } = process.memoryUsage()
  console.error('memory', rss, heapUsed + external)
})`
const env = { NODE_OPTIONS: `--expose-gc --import=data:text/javascript;base64,${btoa(probe)}` }

async function megabytes(running) {
  running.stderr = ''
  running.child.kill('SIGUSR2')
  const [, resident, retained] = await until(() => /memory (\d+) (\d+)\n/.exec(running.stderr))
  return { resident: resident / 1e6, retained: retained / 1e6 }
}

try {
  const { publish, config } = await startRevisions(scope, { users })
  await publish(0)
  const gateway = await spawnGateway(scope, { config, env })
  await serves(gateway.url, 0)

  let [requests, failed] = [0, 0]
  const stop = startLoad(gateway.url, ({ status }) => {
    requests++
    if (status !== 200) failed++
    gateway.upstream.seen.length = 0
  })
  scope.teardown(stop)

  console.log('Each revision has another Wasm module, and data for 10,000 users.\n')
  console.log('swaps  resident MB  retained MB')
  const kept = []
  for (let n = 1; n <= swaps; n++) {
    await publish(n)
    await serves(gateway.url, n)
    if (n % step !== 0) continue
    const { resident, retained } = await megabytes(gateway.process)
    kept.push(retained)
    console.log(String(n).padStart(5), resident.toFixed(0).padStart(12), retained.toFixed(1).padStart(12))
  }
  await stop()
  const growth = kept.at(-1) - kept.at(-1 - 100 / step)
  console.log(
    `\n${requests} requests, ${failed} failed. The last 100 swaps retained ${growth.toFixed(1)} MB.`,
  )
  process.exitCode = failed > 0 ? 1 : 0
} finally {
  for (const cleanup of cleanups) await cleanup()
}
