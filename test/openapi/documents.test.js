import { pathToFileURL } from 'node:url'
import t from 'tap'
import { checkConfig } from '#dist/config/check.js'
import { loadCatalog } from '#dist/openapi/catalog.js'
import { problemsOf } from '#dist/openapi/problems.js'
import { catalogOf, checker, reached, ref, taking } from '../support/catalog.js'
import { tempFolder } from '../support/files.js'
import { documentWith } from '../support/gateway.js'
import { sendJson, startServer } from '../support/http.js'

const bodyOf = (operation) => checker(operation.api, operation.body.content[0].schema)

const yaml = `openapi: 3.0
info: {title: Café}
x-common: &common
  tags: [shared]
paths:
  /a:
    post:
      <<: *common
      x-roles: [admin]
      x-codeSamples: [{source: curl}]
      requestBody:
        content:
          Application/JSON; charset=utf-8:
            schema: {maximum: 9007199254740993, enum: [9007199254740993, 2030-01-31, no]}
`

t.test('YAML, in every encoding that editors save', async (t) => {
  const utf16 = Buffer.from(`\ufeff${yaml}`, 'utf16le')
  for (const text of [
    yaml,
    yaml.replaceAll('\n', '\r'),
    `\ufeff${yaml.replaceAll('\n', '\r\n')}`,
    utf16,
    Buffer.from(utf16).swap16(),
  ]) {
    const [operation] = (await catalogOf({ 'api.yaml': text })).operations
    t.match(operation, { id: 'POST /a', tags: ['shared'], api: { name: 'Café', version: '3.0' } })
    t.same(operation.extensions, { 'x-roles': ['admin'] })
    t.equal(operation.body.content[0].type, 'application/json')
    const counts = ['9007199254740993', '"2030-01-31"', '"no"', '9007199254740992'].map(
      (it) => bodyOf(operation)(it).length,
    )
    t.same(counts, [0, 0, 0, 1])
  }
})

t.test('what cannot load says where and why', async (t) => {
  const laughs = Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`).join(
    '\n',
  )
  const cases = [
    ['openapi: 3.1.0\npaths:\n  /a: [\nb: }', /api:\d: broken YAML/],
    ['{"openapi": "3.1.0",\n"paths": {', /api:2: broken JSON/],
    ['<!doctype html>', /HTML/],
    ['', /not an OpenAPI document/],
    ['openapi: 4.0.0', /version 4.0.0 is not supported/],
    ['info: {}', /no `openapi` or `swagger`/],
    ['openapi: 3.1.0\npaths: 3', /`paths` is not an object/],
    ['openapi: 3.1.0\nx: &x [*x]', /aliases expand/],
    [`a0: &a0 x\n${laughs}`, /aliases expand/],
  ]
  for (const [api, message] of cases) await t.rejects(catalogOf({ api }), { name: 'LoadError', message })
  await t.rejects(loadCatalog(checkConfig({})), /--openapi/)
  await t.rejects(loadCatalog(checkConfig({ openapi: 'absent.yaml' })), /absent.yaml: no such file/)
})

t.test('references across files, with recursion', async (t) => {
  const { operations, apis } = await catalogOf({
    'api.json': documentWith(
      { '/trees': { $ref: 'paths/my%20trees.yaml' }, '/pets': taking({ $ref: 'models/pets.json#/Pet' }) },
      { components: { schemas: { Name: { type: 'string' } } }, 'x-unused': { $ref: 'absent.yaml' } },
    ),
    'paths/my trees.yaml': taking({ $ref: '../models/tree.json' }),
    'models/tree.json': {
      properties: {
        default: { $ref: '../api.json#/components/schemas/Name' },
        kids: { items: { $ref: '#' } },
      },
    },
    'models/pets.json': {
      Pet: {
        oneOf: [{ $ref: 'Cat.json' }, { $ref: '#/Dog' }],
        discriminator: { propertyName: 'k', mapping: { d: '#/Dog' } },
      },
      Dog: { required: ['bark'] },
      Private: 'not referred to',
    },
    'models/Cat.json': { required: ['purr'] },
  })
  t.same(bodyOf(operations[0])('{"kids":[{"default":1}]}'), ['/kids/0/default must be a string'])
  t.same(['{"k":"d"}', '{"k":"Cat"}'].flatMap(bodyOf(operations[1])), [
    '/bark is required',
    '/purr is required',
  ])
  t.notMatch(JSON.stringify(apis[0].document), /"\$ref":"[^#]|not referred to/)
})

t.test('a pointer passes through a section that is a file of its own', async (t) => {
  const { operations } = await catalogOf({
    'api.json': documentWith(
      { '/a': taking(ref('Name')) },
      { components: { schemas: { $ref: 'all.json' } } },
    ),
    'all.json': { Name: { $ref: 'name.json' } },
    'name.json': { type: 'string' },
  })
  t.same(bodyOf(operations[0])('1'), ['must be a string'])
})

t.test('a document from a URL stays on its origin', async (t) => {
  let strayed = 0
  const other = await startServer(t, (_, response) => sendJson(response, { strayed: ++strayed }))
  const local = pathToFileURL(`${tempFolder({ 'a.json': {} })}/a.json`).href
  const refs = [
    'models/a.json',
    `${other.url}/a.json`,
    other.url.replace('http:', ''),
    local,
    '/away',
    '/absent',
  ]
  const paths = Object.fromEntries(refs.map(($ref, at) => [`/${at}`, taking({ $ref })]))
  const { url } = await startServer(t, (request, response) => {
    if (request.url === '/spec') response.writeHead(302, { location: '/v1/api.json' }).end()
    else if (request.url === '/away') response.writeHead(302, { location: other.url }).end()
    else if (request.url === '/v1/api.json') sendJson(response, documentWith(paths))
    else sendJson(response, { type: 'string' }, request.url === '/v1/models/a.json' ? 200 : 404)
  })
  const { operations } = await loadCatalog(checkConfig({ openapi: `${url}/spec` }))
  t.match(
    operations.map((it) => problemsOf(it).join()),
    [/^$/, /own origin/, /own origin/, /own origin/, /another origin/, /answered 404/],
  )
  const fromFile = await catalogOf({ 'api.json': documentWith({ '/a': taking({ $ref: other.url }) }) })
  t.match(problemsOf(fromFile.operations[0]), [/only refer to files/])
  t.equal(strayed, 0)
})

t.test('a flaw belongs to the operation that needs that part', async (t) => {
  const catalog = await catalogOf({
    'api.json': documentWith({
      '/fine/{id}': { get: { tags: 3, responses: { 200: { $ref: '#/gone' } }, callbacks: 1 } },
      '/parameter': { get: { parameters: [{ $ref: '#/gone' }] } },
      '/place': { get: { parameters: [{ name: 'a', in: 'body' }] } },
      '/security': { get: { security: { bearer: [] } } },
      '/twin/a': { get: { operationId: 'twin' } },
      '/twin/b': { get: { operationId: 'twin' } },
      '/fine/admin': { $ref: 'absent.yaml' },
    }),
  })
  const [fine, , , security] = catalog.operations
  t.match(
    catalog.operations.map((it) => problemsOf(it).join()),
    [
      /^$/,
      /#\/gone leads nowhere/,
      /unknown `in`/,
      /`security`/,
      /GET \/twin\/b/,
      /GET \/twin\/a/,
      /no such file/,
    ],
  )
  t.match(problemsOf(fine, { responses: true }), [/response 200: .*#\/gone/])
  t.match(fine.parameters, [{ name: 'id', in: 'path', required: true }])
  t.equal(security.public, false)
  t.equal(reached(catalog, 'GET', '/fine/admin'), '* /fine/admin', 'a broader template does not take it')
})

t.test('several APIs, and what the config adds', async (t) => {
  const files = {
    'v1.json': documentWith({ '/a': { get: { operationId: 'list' }, post: { security: [] } } }),
    'v2.json': documentWith({ '/a': { get: { operationId: 'list' } } }, { security: [{}, { own: ['x'] }] }),
  }
  const config = {
    upstream: 'http://127.0.0.1:1',
    apis: [
      { openapi: 'v1.json', base_path: '/v1' },
      { name: 'next', openapi: 'v2.json', base_path: '/v2', upstream: 'http://127.0.0.1:2' },
    ],
    security: [{ fallback: [] }],
    operations: { list: { mode: 'report' } },
  }
  const { operations } = await catalogOf(files, config)
  t.same(
    operations.map((it) => [
      it.api.name,
      it.api.upstream.at(-1),
      it.security,
      it.public,
      it.settings.mode,
      it.problems,
    ]),
    [
      ['Test', '1', [{ fallback: [] }], false, 'report', []],
      ['Test', '1', [], true, undefined, []],
      ['next', '2', [{}, { own: ['x'] }], true, 'report', []],
    ],
  )
  await t.rejects(catalogOf(files, { ...config, operations: { lsit: {} } }), /operations.lsit[\s\S]*`list`/)
})
