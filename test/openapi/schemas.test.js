import t from 'tap'
import { ref, taking } from '../support/catalog.js'
import { documentWith, startGateway } from '../support/gateway.js'

const object = (properties, rest) => ({ type: 'object', properties, ...rest })

const schemas = {
  Address: object({ city: { type: 'string' } }, { required: ['city'] }),
  Stored: object({ id: { type: 'string', readOnly: true } }),
  Named: object({ name: { type: 'string' } }, { required: ['id', 'name'] }),
  Cat: object({ lives: { type: 'integer', maximum: 9 } }),
  Dog: object({ tricks: { type: 'array' } }),
  Node: object({ children: { type: 'array', items: ref('Node') } }, { additionalProperties: false }),
  Fork: { anyOf: ['a', 'b'].map((key) => object({ next: ref('Fork'), [key]: { type: 'string' } })) },
}

const bodies = {
  seats: object({ seats: { type: 'integer' } }),
  nullable: object({ address: { nullable: true, allOf: [ref('Address')] } }),
  readonly: { allOf: [ref('Stored'), ref('Named')] },
  pets: {
    oneOf: [ref('Cat'), ref('Dog')],
    discriminator: { propertyName: 'kind', mapping: { cat: ref('Cat').$ref } },
  },
  tree: ref('Node'),
  fork: ref('Fork'),
  invoice: object({
    number: { type: 'string', pattern: '^INV\\-\\d+$' },
    sku: { type: 'string', format: 'sku' },
  }),
  nested: { type: 'string', pattern: '^(a+)+$' },
  backtracking: { not: { pattern: '^(a+)+\\1$' } },
  keys: JSON.parse(`{"type": "object", "additionalProperties": false, "required": ["constructor"],
    "properties": {"__proto__": {"type": "integer"}, "constructor": {"type": "string"}}}`),
  exact: object({ id: { type: 'integer', format: 'int64' }, capped: { maximum: 9007199254740992 } }),
  strings: { type: 'array', items: { type: 'string' } },
  quoted: object({ a: 'true' }, { additionalProperties: 'false' }),
  broken: object({ rarely: ref('Missing') }),
}

const paths = Object.fromEntries(Object.entries(bodies).map(([name, schema]) => [`/${name}`, taking(schema)]))
const gateway = await startGateway(t, {
  document: documentWith(paths, { openapi: '3.0.3', components: { schemas } }),
})

const post = (name, body) =>
  gateway.send(`/${name}`, { method: 'POST', headers: { 'content-type': 'application/json' }, body })

async function accepts(t, name, body) {
  t.equal((await post(name, body)).status, 200, `${name} takes ${body.slice(0, 60)}`)
  t.equal(gateway.upstream.seen.at(-1).body.toString(), body)
}

async function refuses(t, name, body, ...issues) {
  const before = gateway.upstream.seen.length
  const { status, json } = await post(name, body)
  t.same([status, json.code], [400, 'invalid_request'], `${name} refuses ${body.slice(0, 60)}`)
  const found = json.issues.map(({ path, message }) => `${path} ${message}`.trim())
  if (issues.length > 0) t.same(found, issues)
  t.equal(gateway.upstream.seen.length, before)
  return found
}

t.test('a quoted boolean stands for a schema too', async (t) => {
  await accepts(t, 'quoted', '{"a":1}')
  await refuses(t, 'quoted', '{"b":1}')
})

t.test('JSON is never coerced', async (t) => {
  await accepts(t, 'seats', '{"seats":4}')
  await refuses(t, 'seats', '{"seats":"4"}', '/seats must be an integer')
  await refuses(t, 'seats', '{"seats":null}', '/seats must be an integer')
})

t.test('nullable beside allOf', async (t) => {
  await accepts(t, 'nullable', '{"address":null}')
  await refuses(t, 'nullable', '{"address":{}}', '/address/city is required')
})

t.test('readOnly in one part and required in another', async (t) => {
  await accepts(t, 'readonly', '{"name":"n"}')
  await refuses(t, 'readonly', '{}', '/name is required')
  await refuses(t, 'readonly', '{"name":"n","id":"7"}', '/id is read-only and must not be sent')
})

t.test('the tag picks among overlapping branches', async (t) => {
  await accepts(t, 'pets', '{"kind":"cat","lives":9}')
  await accepts(t, 'pets', '{"kind":"Dog","lives":10}')
  await refuses(t, 'pets', '{"kind":"cat","lives":10}', '/lives must be at most 9')
  await refuses(t, 'pets', '{"kind":"constructor"}', '/kind must be one of "cat", "Dog"')
  await refuses(t, 'pets', '{"kind":["cat"]}', '/kind must be one of "cat", "Dog"')
  await refuses(t, 'pets', '{}', '/kind is required')
  await refuses(t, 'pets', '"cat"', 'must be an object')
})

t.test('recursion, loose escapes and unknown formats', async (t) => {
  await accepts(t, 'tree', '{"children":[{"children":[{}]}]}')
  await refuses(t, 'tree', '{"children":[{"x":1}]}', '/children/0/x is not a known property')
  await accepts(t, 'invoice', '{"number":"INV-12","sku":"?"}')
  await refuses(t, 'invoice', '{"number":"INV-"}', '/number must match the pattern ^INV\\-\\d+$')
})

t.test('values that would take exponential time get an answer', async (t) => {
  const text = `"${'a'.repeat(40)}!"`
  await refuses(t, 'nested', text, 'must match the pattern ^(a+)+$')
  t.match(await refuses(t, 'backtracking', text), [/takes too long/], 'running out of time is no mismatch')
  await refuses(t, 'fork', `${'{"next":'.repeat(100)}1${'}'.repeat(100)}`)
})

t.test('__proto__ and constructor are plain data', async (t) => {
  await accepts(t, 'keys', '{"__proto__":2.0,"constructor":"c"}')
  await refuses(t, 'keys', '{"__proto__":{},"constructor":"c"}', '/__proto__ must be an integer')
  await refuses(t, 'keys', '{}', '/constructor is required')
  await refuses(t, 'keys', '{"constructor":"c","toString":1}', '/toString is not a known property')
  await refuses(t, 'tree', '{"__proto__":{}}', '/__proto__ is not a known property')
})

t.test('numbers are judged by every digit', async (t) => {
  await accepts(t, 'exact', '{"id":9007199254740993,"capped":9007199254740992}')
  await accepts(t, 'exact', '{"id":9223372036854775807}')
  await refuses(t, 'exact', '{"id":9223372036854775808}')
  await refuses(t, 'exact', '{"id":9007199254740993.5}')
  await refuses(t, 'exact', '{"capped":9007199254740993}', '/capped must be at most 9007199254740992')
})

t.test('issues are capped', async (t) => {
  t.equal((await refuses(t, 'strings', JSON.stringify(Array(500).fill(1)))).length, 20)
  await refuses(t, 'strings', JSON.stringify(Array(50_000).fill(1)), '/0 must be a string')
})

t.test('a flaw refuses even the values that would not reach it', async (t) => {
  const before = gateway.upstream.seen.length
  t.equal((await post('broken', '{}')).status, 500)
  t.equal(gateway.upstream.seen.length, before)
})
