import t from 'tap'
import { startGateway } from '../support/gateway.js'
import { connect, head } from '../support/sockets.js'
import { secured, securedConfig, signToken } from './caller.js'
import { anyName, deciding, obedient, obeying } from './setup.js'

const document = anyName({ '/me': { get: { security: [{ bearer: [] }] } } }, secured)
const config = { ...obeying, ...securedConfig }
const gateway = await startGateway(t, { document, policy: obedient, config })

async function arrives(headers, path = '/a', through = gateway) {
  const reply = await through.send(path, { headers })
  if (reply.status !== 200) throw new Error(reply.text)
  return { reply, ...through.upstream.seen.at(-1) }
}

const forged = {
  host: 'api.test',
  'x-forwarded-for': '192.0.2.7',
  'x-forwarded-proto': 'https',
  'x-forwarded-host': 'shop.test',
}

t.test('lines keep their case, order, repeats and bytes', async (t) => {
  const lines = ['X-One: 1', 'x-two: caf\xe9', 'X-One: 3', 'Keep-Alive: timeout=5', 'Connection: close']
  await connect(t, gateway.url, head('GET /a%7Eb?q=%0A+//', ...lines)).closed
  const { url, rawHeaders, headers } = gateway.upstream.seen.at(-1)
  t.equal(url, '/a%7Eb?q=%0A+//')
  t.match(rawHeaders.join('|'), 'X-One|1|x-two|caf\xe9|X-One|3')
  t.has(headers, { host: 'api.test', connection: 'keep-alive', 'keep-alive': undefined })
})

t.test('a client cannot forge forwarding or gateway headers', async (t) => {
  const { headers, reply } = await arrives({ ...forged, 'X-Opagate-User': 'root', x_opagate_user: 'root' })
  t.same(headers, {
    host: 'api.test',
    connection: 'keep-alive',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-proto': 'http',
    'x-forwarded-host': 'api.test',
    'x-opagate-operation': 'read',
    'x-opagate-decision-id': reply.headers['x-opagate-decision-id'],
  })
})

t.test("a trusted proxy's headers are kept, and its address is added", async (t) => {
  const behind = await startGateway(t, { document: anyName(), config: { trusted_proxies: ['127.0.0.1'] } })
  const { headers } = await arrives(forged, '/a', behind)
  t.has(headers, { ...forged, 'x-forwarded-for': '192.0.2.7, 127.0.0.1' })
})

t.test('a user name arrives as text that decodes to itself', async (t) => {
  for (const [sub, sent] of [
    ['Zoë 李', 'Zo%C3%AB %E6%9D%8E'],
    [' admin ', '%20admin%20'],
    ['%61dmin', '%2561dmin'],
    ['a\r\nx-role: admin', 'a%0D%0Ax-role: admin'],
  ]) {
    const { headers } = await arrives({ authorization: `Bearer ${await signToken({ sub })}` }, '/me')
    t.has(headers, { 'x-opagate-user': sent, 'x-opagate-operation': 'GET /me' })
  }
})

t.test('the policy replaces and removes headers, in every spelling', async (t) => {
  const decision = deciding({
    set_request_headers: { 'X-Tenant': 'acme', x_plan: 'gold', 'x-forwarded-proto': 'https' },
    remove_request_headers: ['X-Debug', 'host'],
  })
  const { headers } = await arrives({ ...decision, x_tenant: 'evil', 'X-Plan': 'evil', 'x.debug': '1' })
  t.has(headers, { 'x-tenant': 'acme', x_plan: 'gold', 'x-forwarded-proto': 'https' })
  t.has(headers, { x_tenant: undefined, 'x-plan': undefined, 'x.debug': undefined })
  t.equal(headers.host, new URL(gateway.upstream.url).host, "without a Host, the API's own is sent")
})

t.test("Connection cannot take the policy's header away", async (t) => {
  const decision = deciding({ set_request_headers: { 'x-tenant': 'acme' } })
  const { headers } = await arrives({
    ...decision,
    connection: 'x-tenant, x-opagate-operation',
    'x-tenant': 'evil',
  })
  t.has(headers, { 'x-tenant': 'acme', 'x-opagate-operation': 'read' })
})
