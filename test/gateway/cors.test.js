import t from 'tap'
import { documentWith, startGateway } from '../support/gateway.js'

const document = documentWith({
  '/things': { get: { operationId: 'list' }, delete: { operationId: 'clear' } },
  '/dav': { options: { operationId: 'probe' }, get: { operationId: 'read' } },
  '/files/index': { options: {} },
  '/files/{name}': { get: {} },
})
const policy = 'package httpapi.authz\n\nallow if input.method == "GET"\n'
const app = 'https://app.example'
const respond = (_, response) =>
  response.writeHead(200, { 'access-control-allow-origin': 'https://api-says.example', vary: 'Accept' }).end()
const preflight = (origin, method, more) => ({
  method: 'OPTIONS',
  headers: { origin, 'access-control-request-method': method, ...more },
})

t.test('listed origins', async (t) => {
  const cors = { origins: [app], credentials: true, max_age: '1h', expose_headers: ['x-total'] }
  const gateway = await startGateway(t, { document, policy, respond, config: { cors } })

  const reply = await gateway.send(
    '/things',
    preflight(app, 'DELETE', { 'access-control-request-headers': 'x-a' }),
  )
  t.equal(reply.status, 204)
  t.has(reply.headers, {
    'access-control-allow-origin': app,
    'access-control-allow-credentials': 'true',
    'access-control-allow-headers': 'x-a',
    'access-control-max-age': '3600',
  })
  t.same(reply.headers['access-control-allow-methods'].split(', ').sort(), ['DELETE', 'GET', 'HEAD'])
  t.equal((await gateway.event(reply)).input.method, 'OPTIONS')

  t.equal((await gateway.send('/things', preflight(app, 'PUT'))).status, 405)
  t.equal((await gateway.send('/other', preflight(app, 'GET'))).status, 404)
  t.equal((await gateway.send('/things', { method: 'OPTIONS', headers: { origin: app } })).status, 405)
  const foreign = await gateway.send('/things', preflight(`${app}.evil.example`, 'GET'))
  t.equal(foreign.status, 400)
  t.notOk(foreign.headers['access-control-allow-origin'])
  t.same(gateway.upstream.seen, [])

  const allowed = await gateway.send('/things', { headers: { origin: app } })
  t.equal(allowed.headers['access-control-allow-origin'], app)
  t.match(allowed.headers['access-control-expose-headers'], /x-opagate-decision-id.*x-total/)
  t.same(allowed.headers.vary.split(', ').sort(), ['Accept', 'Origin'])
  const denied = await gateway.send('/things', { method: 'DELETE', headers: { origin: app } })
  t.match(denied, { status: 403, headers: { 'access-control-allow-origin': app } })
  const unlisted = await gateway.send('/things', { headers: { origin: 'https://api-says.example' } })
  t.notOk(unlisted.headers['access-control-allow-origin'], "the API's own grant is dropped")
})

t.test('passthrough', async (t) => {
  const cors = { passthrough: true, origins: [app] }
  const gateway = await startGateway(t, { document, policy, respond, config: { cors } })
  const reply = await gateway.send('/things', preflight(app, 'DELETE'))
  t.equal(reply.headers['access-control-allow-origin'], 'https://api-says.example')
  t.match(gateway.upstream.seen.splice(0), [{ method: 'OPTIONS', url: '/things' }])

  const withBody = { ...preflight(app, 'GET', { 'content-length': '1' }), body: 'x' }
  t.equal((await gateway.send('/things', withBody)).status, 405, 'a preflight has no body')
  t.equal((await gateway.send('/other', preflight(app, 'GET'))).status, 404)
  t.equal((await gateway.send('/things?_method=DELETE', preflight(app, 'GET'))).status, 400)
  t.equal(
    (await gateway.send('/files/INDEX', preflight(app, 'GET'))).status,
    405,
    'it may be an OPTIONS operation',
  )
  const declared = await gateway.send('/dav', preflight(app, 'GET'))
  t.match(
    declared,
    { status: 403, headers: { 'access-control-allow-origin': app } },
    'OPTIONS keeps its policy',
  )
  t.same(gateway.upstream.seen, [])
})

t.test('without cors, a preflight is an undocumented method', async (t) => {
  const gateway = await startGateway(t, { document })
  t.equal((await gateway.send('/things', preflight(app, 'GET'))).status, 405)
})
