import t from 'tap'
import { documentWith, startGateway } from '../support/gateway.js'

const get = (operationId, rest) => ({ get: { operationId, ...rest } })

const paths = {
  '/users/{id}': get('user'),
  '/users/me': get('me'),
  '/users/export': get('export'),
  '/users/{id}/{section}': get('section'),
  '/{kind}/admin/keys': get('keys'),
  '/files/{name}.{ext}': get('typed'),
  '/files/{name}.tar.gz': get('archive'),
  '/files/{name}': get('file'),
  '/jobs/{name}': { post: { operationId: 'run' } },
  '/jobs/{name}:cancel': { post: { operationId: 'cancel' } },
  '/jobs/latest': get('latest'),
  '/teams/{id}': get('team'),
  '/teams/{slug}': { patch: { operationId: 'rename' } },
  '/notes/{id}': get('note'),
  '/notes/{id}#share': get('share'),
  '/orders': get('orders'),
  '/tags/{tag}': get('tag'),
  '/tags/café': get('cafe'),
  '/boxes/{id}/': get('box'),
  '/boxes/all': get('boxes'),
  '/cases/open': get('lower'),
  '/cases/Open': get('upper'),
  '/repos/{repo}': get('repo'),
  '/repos/{repo}/secrets': get('secrets'),
  '/cars/{id}': get('car', {
    parameters: [{ name: 'id', in: 'path', style: 'matrix', schema: { type: 'integer' } }],
  }),
  '/cars': get('cars'),
  '/probes': { ...get('probes'), head: { operationId: 'probe' } },
  '/legacy': { servers: [{ url: '/old' }], ...get('legacy') },
}

const servers = [
  { url: '/' },
  {
    url: 'https://api.example/{stage}/v2',
    variables: { stage: { default: 'live', enum: ['live', 'test'] } },
  },
]

const gateway = await startGateway(t, {
  document: documentWith(paths, { servers }),
  config: { allow_encoded_slash: true },
})

async function passes(t, method, target, id, params) {
  const reply = await gateway.send(target, { method })
  const { input } = await gateway.event(reply)
  t.same([reply.status, input.operation?.id], [200, id], `${method} ${target}`)
  t.match(gateway.upstream.seen.at(-1), { method, url: target })
  if (params) t.strictSame(input.params, params)
  return input
}

async function refused(t, method, target, status, code) {
  const before = gateway.upstream.seen.length
  const reply = await gateway.send(target, { method })
  t.same([reply.status, reply.json.code], [status, code], `${method} ${target.slice(0, 60)}`)
  t.equal(gateway.upstream.seen.length, before, 'the API saw nothing')
  return reply
}

t.test('segments rank from the left: literal, mixed, parameter', async (t) => {
  await passes(t, 'GET', '/users/me', 'me', {})
  await passes(t, 'GET', '/users/7', 'user', { id: '7' })
  await passes(t, 'GET', '/users/admin/keys', 'section', { id: 'admin', section: 'keys' })
  await passes(t, 'GET', '/groups/admin/keys', 'keys')
  await passes(t, 'GET', '/files/q3.final.pdf', 'typed', { name: 'q3.final', ext: 'pdf' })
  await passes(t, 'GET', '/files/%C3%A9t%C3%A9.p%C3%A9', 'typed', { name: 'été', ext: 'pé' })
  await passes(t, 'GET', '/files/q3.tar.gz', 'archive', { name: 'q3' })
  await passes(t, 'GET', '/files/..notes.', 'typed', { name: '.', ext: 'notes.' })
  await passes(t, 'GET', '/files/README', 'file')
  await passes(t, 'POST', '/jobs/n7:cancel', 'cancel', { name: 'n7' })
})

t.test('only paths with the method compete, each with its own names', async (t) => {
  await passes(t, 'POST', '/jobs/latest', 'run', { name: 'latest' })
  await passes(t, 'GET', '/teams/red', 'team', { id: 'red' })
  await passes(t, 'PATCH', '/teams/red', 'rename', { slug: 'red' })
  const reply = await refused(t, 'DELETE', '/teams/red', 405, 'method_not_allowed')
  t.equal(reply.headers.allow, 'GET, HEAD, PATCH')
})

t.test('ties, trailing slashes and bad escapes', async (t) => {
  await refused(t, 'GET', '/notes/1', 400, 'ambiguous_request')
  await refused(t, 'GET', '/orders/', 404, 'unknown_operation')
  await refused(t, 'GET', '/Orders', 404, 'unknown_operation')
  await refused(t, 'GET', '/tags/', 404, 'unknown_operation')
  await refused(t, 'GET', '/tags/50%', 400, 'invalid_request')
})

t.test('base paths come from servers', async (t) => {
  await passes(t, 'GET', '/live/v2/orders', 'orders')
  await passes(t, 'GET', '/test/v2/users/7', 'user', { id: '7' })
  await passes(t, 'GET', '/old/legacy', 'legacy')
  await refused(t, 'GET', '/dev/v2/orders', 404, 'unknown_operation')
  await refused(t, 'GET', '/legacy', 404, 'unknown_operation')
})

t.test('HEAD is authorized as the GET unless it is declared', async (t) => {
  t.equal((await passes(t, 'HEAD', '/orders', 'orders')).method, 'GET')
  t.equal((await passes(t, 'HEAD', '/probes', 'probe')).method, 'HEAD')
})

t.test('a path that some server takes for another operation is refused', async (t) => {
  const targets = [
    ...['/users/EXPORT', '/users/eXport', '/users/%45xport', '/files/a.TAR.GZ', '/tags/CAF%C3%89'],
    ...['/users/%65xport', '/users/expor%74', '/users/%2565xport', '/files/a%2Epdf', '/files/a.b%2Ec'],
    ...['/users/export;v=1', '/users/export%3Bv=1', '/users/EXPORT;', '/users/%65xport;v', '/users/;/me'],
    ...['/users/export%20', '/users/%EF%BD%85xport', '/tags/cafe%CC%81'],
    ...['/boxes/all/', '/repos/app%2Fsecrets', '/repos/app%5Csecrets'],
  ]
  for (const target of targets) await refused(t, 'GET', target, 400, 'ambiguous_request')
  for (const target of ['/jobs/n7%3Acancel', '/jobs/n7:CANCEL', '/jobs/n7:cancel;x']) {
    await refused(t, 'POST', target, 400, 'ambiguous_request')
  }
})

t.test('a path with one reading passes as it was sent', async (t) => {
  await passes(t, 'GET', '/users/Alice', 'user', { id: 'Alice' })
  await passes(t, 'GET', '/users/a%7Eb', 'user', { id: 'a~b' })
  await passes(t, 'GET', '/users/exports', 'user')
  await passes(t, 'GET', '/tags/50%25', 'tag', { tag: '50%' })
  await passes(t, 'GET', '/tags/caf%c3%a9', 'cafe')
  await passes(t, 'GET', '/cases/open', 'lower')
  await passes(t, 'GET', '/cases/Open', 'upper')
  await passes(t, 'GET', '/repos/team%2Fapp', 'repo', { repo: 'team/app' })
  await passes(t, 'GET', '/cars/;id=5', 'car', { id: 5 })
})
