import fc from 'fast-check'
import t from 'tap'
import { splitSegment } from '#dist/openapi/router/template.js'
import { catalogOf, reached } from '../support/catalog.js'
import { documentWith } from '../support/gateway.js'

const load = (routes, rest, config) =>
  catalogOf(
    { 'api.json': documentWith(Object.fromEntries(routes.map((it) => [it, { get: {} }])), rest) },
    config,
  )

t.test('a mixed segment splits as a greedy expression would', async (t) => {
  const text = (minLength, maxLength) =>
    fc.string({ unit: fc.constantFrom('a', 'b', '.'), minLength, maxLength })
  const property = fc.property(
    fc.array(text(0, 2), { minLength: 2, maxLength: 4 }),
    text(0, 9),
    (literals, it) => {
      const expression = new RegExp(`^${literals.map((part) => part.replaceAll('.', '\\.')).join('(.+)')}$`)
      const values = splitSegment(literals, it)?.map(([start, end]) => it.slice(start, end))
      return JSON.stringify(values) === JSON.stringify(expression.exec(it)?.slice(1))
    },
  )
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 5000 }))
})

t.test('the order of paths never matters', async (t) => {
  const path = (...segments) =>
    fc
      .array(fc.constantFrom(...segments), { minLength: 1, maxLength: 2 })
      .map((parts) => `/${parts.join('/')}`)
  const routes = fc.uniqueArray(path('a', 'A', 'a.b', '{x}', '{x}.b', 'a.{y}', '{x}.{y}'), { maxLength: 10 })
  const targets = fc.array(path('a', 'A', 'a.b', 'c.b', 'a.c', '%61'), { minLength: 20, maxLength: 20 })
  const property = fc.asyncProperty(routes, targets, async (listed, sent) => {
    const [one, other] = [await load(listed), await load(listed.toReversed())]
    return sent.every((target) => reached(one, 'GET', target) === reached(other, 'GET', target))
  })
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 60 }))
})

t.test('base paths', async (t) => {
  const cases = [
    [{ url: 'https://api.example' }, ['']],
    [{ url: 'https://api.example/v1/' }, ['/v1']],
    [{ url: '//api.example/v1' }, ['/v1']],
    [{ url: 'api.example/v1' }, ['/v1']],
    [{ url: 'localhost:3000/v1' }, ['/v1']],
    [{ url: 'v1.0' }, ['/v1.0']],
    [{ url: './v1' }, ['/v1']],
    [{ url: '{origin}/v1' }, ['/v1']],
    [{ url: '{origin}/v1', variables: { origin: { default: 'https://a.example/api' } } }, ['/api/v1']],
    [{ url: '{scheme}://{region}.example:{port}/v1', variables: { port: { default: 443 } } }, ['/v1']],
    [{ url: 'https://a.example{base}', variables: { base: { default: '/a', enum: ['/b'] } } }, ['/a', '/b']],
    [{ url: 'https://{host}/v{n}', variables: { n: { default: 2 } } }, ['/v2']],
  ]
  for (const [server, expected] of cases) {
    t.same((await load(['/a'], { servers: [server] })).operations[0].basePaths, expected, server.url)
  }
  const overridden = await load(['/', '/a'], { servers: [{ url: '/v1' }] }, { base_path: '/api/' })
  t.same(
    ['/api/a', '/api', '/api/', '/v1/a'].map((target) => reached(overridden, 'GET', target)),
    ['GET /a', 'GET /', 'GET /', 'unknown_operation'],
  )
})

t.test('templates that no request can reach in one way are named', async (t) => {
  const { operations } = await load(['/a/{x}', '/a/{y}', '/b/{id}{ext}', '/c//d', '/e/{id}/f/{id}', '/ok'])
  t.match(
    operations.map(({ problems }) => problems.join()),
    [/ties with GET \/a\/\{y\}/, /ties with GET \/a\/\{x\}/, /nothing between/, /empty/, /id twice/, /^$/],
  )
})
