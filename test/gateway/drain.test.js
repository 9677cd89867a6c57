import http from 'node:http'
import t from 'tap'
import { anyName } from '../proxy/setup.js'
import { spawnGateway, startGateway } from '../support/gateway.js'
import { send } from '../support/http.js'
import { connect, head } from '../support/sockets.js'
import { until } from '../support/wait.js'

for (const workers of [1, 2]) {
  t.test(`SIGTERM under load loses no request, with ${workers} worker(s)`, async (t) => {
    let held
    const gateway = await spawnGateway(t, {
      document: anyName(),
      config: { workers },
      respond({ url }, response) {
        if (url === '/held') held = response
        else response.end('ok')
      },
    })
    const slow = gateway.send('/held')
    const replies = []
    const served = new Set()
    /** Keeps one connection busy until the gateway says that a reply is its last. */
    async function client() {
      const agent = new http.Agent({ keepAlive: true })
      for (let count = 0; count < 100_000; count++) {
        const reply = await gateway.send('/a', { agent })
        replies.push(reply)
        served.add(agent)
        if (reply.headers.connection === 'close') return
      }
    }
    const load = Promise.all(Array.from({ length: 16 }, client))
    await until(() => held && served.size === 16 && replies.length > 200)
    const exited = gateway.process.stop()
    await load
    t.equal((await send(gateway.adminUrl, '/readyz')).status, 503)
    held.end('late')
    replies.push(await slow)

    t.equal((await exited).code, 0)
    t.same(new Set(replies.map((reply) => reply.status)), new Set([200]))
    t.equal(gateway.upstream.seen.length, replies.length)
    const ids = replies.map((reply) => reply.headers['x-opagate-decision-id'])
    t.same(
      gateway
        .events()
        .map((event) => event.decision_id)
        .sort(),
      ids.sort(),
    )
  })
}

t.test('connections that wait to be accepted at SIGTERM are served', async (t) => {
  const gateway = await spawnGateway(t, { document: anyName() })
  const { child } = gateway.process
  child.kill('SIGSTOP')
  const clients = Array.from({ length: 20 }, () => connect(t, gateway.url, head('GET /a')))
  await until(() => clients.every(({ socket }) => !socket.connecting)).finally(() => {
    child.kill('SIGTERM')
    child.kill('SIGCONT')
  })
  for (const text of await Promise.all(clients.map((client) => client.closed)))
    t.match(text, /^HTTP\/1.1 200/)
  t.equal((await gateway.process.exited).code, 0)
})

t.test('idle connections close, and a request that has begun is finished', async (t) => {
  const gateway = await startGateway(t, { document: anyName() })
  const begun = connect(t, gateway.url, 'GET /a HTTP/1.1\r\n')
  const silent = connect(t, gateway.url)
  const idle = connect(t, gateway.url, head('GET /a'))
  await idle.has('"ok"')
  const closed = gateway.close()
  await Promise.all([idle.closed, silent.closed])
  await t.rejects(gateway.send('/a'), { code: 'ECONNREFUSED' })
  begun.write('Host: api.test\r\n\r\n')
  t.match(await begun.closed, /^HTTP\/1.1 200.*Connection: close/s)
  await closed
})

t.test('a reply that never ends is cut at drain_timeout', async (t) => {
  const gateway = await startGateway(t, {
    document: anyName(),
    config: { drain_timeout: '200ms' },
    respond: (_, response) => response.write('first'),
  })
  const client = connect(t, gateway.url, head('GET /a'))
  await client.has('first')
  await gateway.close()
  t.match(await client.closed, /first\r\n$/)
})
