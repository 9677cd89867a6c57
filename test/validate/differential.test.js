import http from 'node:http'
import { getRequestListener } from '@hono/node-server'
import express from 'express'
import fc from 'fast-check'
import Fastify from 'fastify'
import { Hono } from 'hono'
import t from 'tap'
import { send, startServer } from '../support/http.js'
import { inputText, listOf, parameter, startEchoGateway, string } from '../support/requests.js'

/** Literals come first, as Express and Hono take the first route that fits. */
const routes = {
  exportUsers: '/users/export',
  getUser: '/users/:id',
  listKeys: '/users/:id/keys',
  getAdmin: '/admin',
  getLatest: '/files/:folder/latest',
  getFile: '/files/:folder/:name',
}
const declared = { view: string, tag: listOf(string) }
const parameters = Object.entries(declared).map(([name, schema]) => parameter('query', name, schema))
const paths = Object.fromEntries(
  Object.entries(routes).map(([operationId, route]) => {
    const inPath = [...route.matchAll(/:(\w+)/g)].map(([, name]) => parameter('path', name, string))
    return [
      route.replace(/:(\w+)/g, '{$1}'),
      { get: { operationId, parameters: [...inPath, ...parameters] } },
    ]
  }),
)

const report = (id, params, { view, tag }) => ({
  id,
  params: { ...params },
  view,
  tag: tag === undefined ? tag : [tag].flat(),
})

function expressApp(queryParser) {
  const app = express().set('query parser', queryParser).set('env', 'test')
  for (const [id, route] of Object.entries(routes)) {
    app.get(route, (request, response) => response.json(report(id, request.params, request.query)))
  }
  return app
}

async function fastifyApp(routerOptions) {
  const app = Fastify({ routerOptions })
  for (const [id, route] of Object.entries(routes)) {
    app.get(route, async (request) => report(id, request.params, request.query))
  }
  await app.ready()
  return app.routing
}

function honoApp() {
  const app = new Hono()
  for (const [id, route] of Object.entries(routes)) {
    app.get(route, (c) =>
      c.json(report(id, c.req.param(), { view: c.req.query('view'), tag: c.req.queries('tag') })),
    )
  }
  return getRequestListener(app.fetch, { overrideGlobalObjects: false })
}

const apps = {
  Express: expressApp('simple'),
  'Express with qs': expressApp('extended'),
  Fastify: await fastifyApp({}),
  'lenient Fastify': await fastifyApp({
    caseSensitive: false,
    ignoreTrailingSlash: true,
    ignoreDuplicateSlashes: true,
    useSemicolonDelimiter: true,
  }),
  Hono: honoApp(),
}

const oneOf = (...values) => fc.constantFrom(...values)
const madeOf = (pieces, maxLength) => fc.string({ unit: oneOf(...pieces), minLength: 1, maxLength })
const mostly = (usual, awkward) =>
  fc.oneof({ weight: 3, arbitrary: usual }, { weight: 1, arbitrary: awkward })

const plain = [
  'a',
  'B',
  '7',
  '%20',
  '%25',
  '%C3%A9',
  '+',
  '%2B',
  '%3F',
  '%23',
  '%3B',
  '%2525',
  '%2541',
  ':',
  '@',
  '~',
  '%7E',
  '*',
  ',',
  '=',
  '|',
  '{',
  '"',
]
const odd = [
  '.',
  '..',
  '%2e',
  '/',
  '%2F',
  '%252F',
  '\\',
  '%5C',
  ';',
  ';v=1',
  '#',
  '%00',
  '%0A',
  '%',
  '%E9',
  '[',
  ']',
  ']=',
]
const words = [
  'export',
  'EXPORT',
  '%65xport',
  'export;v=1',
  'export%20',
  'latest',
  'Latest',
  'late%C5%BFt',
  'keys',
  '%E2%84%AAeys',
  '../admin',
  '',
]
const text = mostly(madeOf(plain, 3), madeOf([...plain, ...odd], 4))
const segment = mostly(text, oneOf(...words))
const path = fc
  .tuple(
    oneOf(...Object.values(routes)),
    segment,
    segment,
    mostly(oneOf(''), oneOf('', '', '/', ';x', '/.', '/..')),
  )
  .map(
    ([route, first, second, end]) =>
      route.replace(/:(\w+)/g, (_, name) => (name === 'name' ? second : first)) + end,
  )
const name = mostly(
  oneOf('view', 'tag', 'tag', 'x', '%76iew', 't%61g'),
  oneOf(
    'View',
    'view[]',
    'view[a]',
    '[view]',
    'tag[]',
    'tag[0]',
    'view%20',
    '+view',
    '?view',
    'x;view',
    'xview',
    '',
    '__proto__',
    'x[view]',
    '[]view',
  ),
)
const pair = fc
  .tuple(name, mostly(oneOf('='), oneOf('', '==', '%3D')), mostly(text, oneOf('')))
  .map((it) => it.join(''))
const targets = fc
  .tuple(path, fc.array(pair, { maxLength: 3 }))
  .map(([start, pairs]) => (pairs.length > 0 ? `${start}?${pairs.join('&')}` : start))

const api = await startServer(t, (request, response) => apps[request.headers['x-app']](request, response))
const gateway = await startEchoGateway(t, paths, { config: { upstream: api.url } })
const agent = new http.Agent({ keepAlive: true })
t.teardown(() => agent.destroy())
const ask = (url, target, app) => send(url, target, { agent, headers: { 'x-app': app } })

t.test('whenever a handler runs, it is the operation and has the values that the policy saw', async (t) => {
  const handled = Object.fromEntries(Object.keys(apps).map((app) => [app, 0]))
  const differences = []
  let refused = 0
  for (const target of fc.sample(targets, { seed: 20261218, numRuns: Number(process.env.TARGETS ?? 500) })) {
    for (const app of Object.keys(apps)) {
      const reply = await ask(gateway.url, target, app)
      if (!inputText(reply)) {
        refused++
        break
      }
      if (reply.status !== 200) continue
      handled[app]++
      const { operation, params, query } = JSON.parse(inputText(reply))
      const judged = JSON.stringify(report(operation.id, params, query))
      if (judged !== reply.text) differences.push({ app, target, judged, handled: reply.text })
    }
  }
  t.strictSame(differences.slice(0, 10), [])
  t.ok(
    refused > 100 && Object.values(handled).every((count) => count > 150),
    JSON.stringify({ refused, handled }),
  )
})

t.test('without the gateway, the same apps do disagree', async (t) => {
  for (const target of [
    '/users/EXPORT',
    '/users/%65xport',
    '/users/a/../../admin',
    '/admin?view[]=a',
    '/admin?view=a&view=b',
  ]) {
    const answers = new Set()
    for (const app of Object.keys(apps)) {
      const reply = await ask(api.url, target, app)
      answers.add(reply.status === 200 ? reply.text : 'no handler')
    }
    t.ok(answers.size > 1, target)
    t.equal((await ask(gateway.url, target, 'Express')).json.code, 'ambiguous_request')
  }
})
