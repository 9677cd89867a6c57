import t from 'tap'
import { spawnGateway, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { serves, startLoad, startRevisions } from '../support/swaps.js'
import { until } from '../support/wait.js'

t.setTimeout(300_000)

t.test('100 swaps under load fail no request, and each request sees one revision', async (t) => {
  const { publish, config } = await startRevisions(t)
  await publish(0)
  const gateway = await startGateway(t, { config })
  await serves(gateway.url, 0)
  const replies = []
  const stop = startLoad(gateway.url, ({ status, headers }) => replies.push({ status, headers }))
  t.teardown(stop)
  for (let n = 1; n <= 100; n++) {
    await publish(n)
    await until(() => replies.at(-1)?.headers['x-revision'] === `r${n}`)
  }
  await stop()
  t.same(
    replies.filter(({ status }) => status !== 200),
    [],
  )
  await gateway.close()
  const logged = new Map(gateway.events().map((event) => [event.decision_id, event.bundles?.authz.revision]))
  t.same(
    replies.filter(({ headers }) => logged.get(headers['x-opagate-decision-id']) !== headers['x-revision']),
    [],
  )
})

t.test('three gateways wait for a bundle, outlast a bad one, and converge on the next', async (t) => {
  const { server, publish, config } = await startRevisions(t)
  const fleet = await Promise.all([1, 2, 3].map(() => spawnGateway(t, { config })))
  const each = (action) => Promise.all(fleet.map(action))
  const statuses = () => each(async (it) => (await send(it.adminUrl, '/readyz')).status)
  t.same(await each(async (it) => (await it.send('/things')).json.code), Array(3).fill('unavailable'))
  t.same(await statuses(), [503, 503, 503])

  await publish(1)
  await each((it) => serves(it.url, 1))
  server.publish('authz', Buffer.from('not a bundle'))
  await each((it) => until(() => /"r1" keeps serving.*not a bundle/.test(it.process.stderr)))
  t.same(await statuses(), [200, 200, 200])
  await each((it) => serves(it.url, 1))
  t.match((await send(fleet[0].adminUrl, '/status')).json.bundles.authz, {
    active_revision: 'r1',
    code: 'bundle_error',
  })

  await publish(2)
  await each((it) => serves(it.url, 2))
  const reported = await each(
    async (it) => (await send(it.adminUrl, '/status')).json.bundles.authz.active_revision,
  )
  t.same(reported, ['r2', 'r2', 'r2'])
})
