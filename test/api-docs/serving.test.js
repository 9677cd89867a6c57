import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import t from 'tap'
import { parse } from 'yaml'
import { tempFolder, writeFiles } from '../support/files.js'
import { documentWith, spawnGateway, startGateway } from '../support/gateway.js'
import { until } from '../support/wait.js'

const docs = '/api-docs'
const withPaths = (...paths) => documentWith(Object.fromEntries(paths.map((path) => [path, { get: {} }])))

t.test('the docs are off by default', async (t) => {
  const gateway = await startGateway(t)
  for (const path of [docs, `${docs}/openapi.json`, `${docs}/swagger-ui-bundle.js`]) {
    t.equal((await gateway.send(path)).json.code, 'unknown_operation', path)
  }
})

t.test('the page, its files and the document are served without the policy or the API', async (t) => {
  const policy = 'package httpapi.authz\n\nallow := false\n'
  const gateway = await startGateway(t, { policy, config: { docs } })
  const page = await gateway.send(docs)
  t.match(page.headers['content-security-policy'], /^default-src 'none'; script-src 'self';/)
  t.equal((await gateway.send(`${docs}/?api=x`)).text, page.text)
  for (const [, path] of page.text.matchAll(/(?:href|src|data-document)="([^"]+)"/g)) {
    t.equal((await gateway.send(path)).status, 200, path)
  }
  const json = await gateway.send(`${docs}/openapi.json`)
  t.strictSame(parse((await gateway.send(`${docs}/openapi.yaml`)).text), json.json)

  const zipped = await gateway.send(`${docs}/openapi.json`, { headers: { 'accept-encoding': 'br, gzip' } })
  t.equal(gunzipSync(zipped.bytes).toString(), json.text)
  const again = await gateway.send(`${docs}/openapi.json`, {
    headers: { 'if-none-match': json.headers.etag },
  })
  t.equal(again.status, 304)
  t.has(await gateway.send(docs, { method: 'HEAD' }), { status: 200, text: '' })
  t.same(gateway.upstream.seen, [])

  const others = [`${docs}/../package.json`, `${docs}/%2e%2e/index.js`, `${docs}/csp.json`, `${docs}x`]
  for (const path of others)
    t.match((await gateway.send(path)).json.code, /^(unknown_operation|ambiguous_request)$/, path)
  const posted = await gateway.send(docs, { method: 'POST' })
  t.equal((await gateway.event(posted)).custom.opagate.code, 'unknown_operation')
  t.equal(gateway.events().length, others.length + 1, 'only what is not a docs file is traffic')
})

t.test('numbers keep their digits, and YAML 1.1 reads the same', async (t) => {
  const parameter = '{"name":"n","in":"query","schema":{"maximum":9223372036854775807,"enum":["no"]}}'
  const document = JSON.stringify(documentWith({ '/a': { get: { parameters: [0] } } })).replace(
    '[0]',
    `[${parameter}]`,
  )
  const gateway = await startGateway(t, { document, config: { docs } })
  t.match((await gateway.send(`${docs}/openapi.json`)).text, '"maximum":9223372036854775807')
  const { text } = await gateway.send(`${docs}/openapi.yaml`)
  t.match(text, 'maximum: 9223372036854775807\n')
  t.same(parse(text, { version: '1.1' }).paths['/a'].get.parameters[0].schema.enum, ['no'])
})

t.test('each of several APIs has its own document', async (t) => {
  const folder = tempFolder({ 'a.json': withPaths('/a'), 'b.json': withPaths('/b') })
  const apis = [
    { name: 'Orders <v1>', openapi: join(folder, 'a.json'), base_path: '/v1' },
    { name: 'orders v1', openapi: join(folder, 'b.json'), base_path: '/v2' },
  ]
  const gateway = await startGateway(t, { config: { docs, apis } })
  const { status, json } = await gateway.send(`${docs}/openapi.json`)
  t.equal(status, 404)
  t.same(json.documents, [`${docs}/orders-v1/openapi.json`, `${docs}/orders-v1-2/openapi.json`])
  t.has((await gateway.send(json.documents[0])).json, { servers: [{ url: '/v1' }], paths: { '/a': {} } })
  t.has(parse((await gateway.send(`${docs}/orders-v1-2/openapi.yaml`)).text), { servers: [{ url: '/v2' }] })
  t.notMatch((await gateway.send(docs)).text, '<v1>')
})

t.test('a clash with an API path is a start-up error', async (t) => {
  for (const route of [docs, `${docs}/guide`, '/{code}', '/{a}/{b}', '/{name}/openapi.{format}']) {
    const started = startGateway(t, { document: withPaths(route), config: { docs } })
    await t.rejects(started, { name: 'LoadError', place: 'docs', problem: `clashes with GET ${route} of` })
  }
  const under = { document: withPaths('/docs'), config: { docs: '/v1/docs', base_path: '/v1' } }
  await t.rejects(startGateway(t, under), { place: 'docs' })

  const near = await startGateway(t, {
    document: withPaths('/api-docs-2', '/{tenant}/orders'),
    config: { docs },
  })
  for (const path of ['/api-docs-2', '/api-docs/orders'])
    t.same((await near.send(path)).json, { ok: true }, path)
})

t.test('a reload publishes the new document, unless it clashes', async (t) => {
  const gateway = await startGateway(t, { document: withPaths('/a'), config: { docs } })
  const reload = async (...paths) => {
    writeFiles(gateway.folder, { 'openapi.json': withPaths(...paths) })
    await gateway.reload()
    return Object.keys((await gateway.send(`${docs}/openapi.json`)).json.paths)
  }
  t.same(await reload('/a', '/b'), ['/a', '/b'])
  t.same(await reload('/c', docs), ['/a', '/b'])
  t.match(gateway.logs.join('\n'), /keeping the last good OpenAPI document: docs: \/api-docs clashes/)
  t.equal((await gateway.send('/b')).status, 200)
})

t.test('workers serve the docs, and the primary too turns a clash down', async (t) => {
  const gateway = await spawnGateway(t, { document: withPaths('/a'), config: { docs, workers: 2 } })
  t.has((await gateway.send(`${docs}/openapi.json`)).json, { paths: { '/a': {} } })
  writeFiles(gateway.folder, { 'openapi.json': withPaths(docs) })
  t.ok(await until(() => /error keeping the last good .* clashes/.test(gateway.process.stderr)))
})
