import t from 'tap'
import { taking } from '../support/catalog.js'
import { tempFolder } from '../support/files.js'
import { documentWith } from '../support/gateway.js'
import { opagate } from '../support/process.js'

const good = {
  '/orders/{id}': { get: { operationId: 'get\u001b[2JOrder', security: [{ bearer: ['read'] }] }, delete: {} },
}
const cwd = tempFolder({
  'good.json': documentWith(good, { servers: [{ url: '/v1' }] }),
  'bad.json': documentWith({ '/notes': taking({ items: { type: 'text' } }, { operationId: 'addNotes' }) }),
})
const routes = (...args) => opagate(['routes', '--openapi', ...args], { cwd })

const [table, json, flawed, absent] = await Promise.all([
  routes('good.json'),
  routes('bad.json', '--json'),
  routes('bad.json'),
  routes('absent.json'),
])

t.equal(table.code, 0)
t.same(table.stdout.split('\n'), [
  'METHOD  PATH             OPERATION            SECURITY',
  'GET     /v1/orders/{id}  get\\u001b[2JOrder    bearer (read)',
  'DELETE  /v1/orders/{id}  DELETE /orders/{id}  public',
  '',
  '2 operations, no problems.',
  '',
])

const problem = 'application/json body: `type` is text, which JSON Schema does not have'
t.same([json.code, flawed.code, absent.code], [1, 1, 2])
t.same(JSON.parse(json.stdout), [
  { id: 'addNotes', method: 'POST', route: '/notes', public: true, problems: [problem] },
])
t.match(flawed.stdout, `POST /notes\n  ${problem}\n\n1 operation, 1 with problems`)
t.match(absent.stderr, 'absent.json: no such file')
