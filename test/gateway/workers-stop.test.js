import cluster from 'node:cluster'
import { once } from 'node:events'
import t from 'tap'
import { startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { until } from '../support/wait.js'

t.test('a replacement that is still starting at the stop does not go on to serve', async (t) => {
  const gateway = await startGateway(t, { config: { workers: 2 } })
  Object.values(cluster.workers)[0].process.kill('SIGKILL')
  const [replacement] = await once(cluster, 'fork')
  t.teardown(() => replacement.process.kill('SIGKILL'))
  const fates = ['exit', 'listening'].map((name) => once(replacement, name).then(() => name))
  await gateway.close()
  t.equal(await Promise.race(fates), 'exit')
})

t.test("a dead worker's counts stay, although nobody had read them", async (t) => {
  const gateway = await startGateway(t, { config: { workers: 2 } })
  await gateway.send('/things')
  let counter
  cluster.on('message', (worker, { value }) => {
    if (value?.operations?.size > 0) counter = worker
  })
  await until(() => counter, 'the primary to fetch the counts by itself')
  counter.process.kill('SIGKILL')
  await once(counter.process, 'close')
  t.match((await send(gateway.adminUrl, '/metrics')).text, /^opagate_decisions_total\S*allowed\S* 1$/m)
})
