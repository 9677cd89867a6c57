import cluster from 'node:cluster'
import { once } from 'node:events'
import t from 'tap'
import { startGateway } from '../support/gateway.js'

t.test('a replacement that is still starting at the stop does not go on to serve', async (t) => {
  const gateway = await startGateway(t, { config: { workers: 2 } })
  Object.values(cluster.workers)[0].process.kill('SIGKILL')
  const [replacement] = await once(cluster, 'fork')
  t.teardown(() => replacement.process.kill('SIGKILL'))
  const fates = ['exit', 'listening'].map((name) => once(replacement, name).then(() => name))
  await gateway.close()
  t.equal(await Promise.race(fates), 'exit')
})
