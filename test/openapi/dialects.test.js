import t from 'tap'
import { catalogOf, checker, ref } from '../support/catalog.js'
import { documentWith } from '../support/gateway.js'

async function apiWith(openapi, schemas) {
  return (await catalogOf({ 'api.json': documentWith({}, { openapi, components: { schemas } }) })).apis[0]
}

/** Each case is a schema, JSON that it takes, and JSON that it refuses. */
function holds(t, api, cases, direction) {
  for (const [schema, good, bad] of cases) {
    const check = checker(api, schema, direction)
    const wrong = [
      ...good.filter((it) => check(it).length > 0),
      ...bad.filter((it) => check(it).length === 0),
    ]
    t.same(wrong, [], JSON.stringify(schema).slice(0, 120))
  }
}

const family = {
  Text: { type: 'string' },
  Pet: { type: 'object', required: ['kind'], discriminator: { propertyName: 'kind' } },
  Cat: { allOf: [ref('Pet'), { required: ['lives'] }] },
  Lion: { allOf: [ref('Cat'), { required: ['mane'] }] },
  Shape: { oneOf: [ref('Disc'), ref('Box')], discriminator: { propertyName: 'kind' } },
  Disc: { allOf: [ref('Shape')], required: ['radius'] },
  Box: { allOf: [ref('Shape')], required: ['side'] },
  Loop: { anyOf: [ref('Loop'), ref('Text')] },
}

const old = await apiWith('3.0.3', family)
const modern = await apiWith('3.1.0', {
  ...family,
  Anchored: { $anchor: 'anchored', type: 'integer' },
  ByAnchor: { $ref: '#anchored' },
  Resource: {
    $id: 'https://schemas.example/r',
    $defs: { n: { type: 'integer' } },
    items: { $ref: '#/$defs/n' },
  },
  ById: { $ref: 'https://schemas.example/r' },
  List: { $id: 'list', items: { $dynamicRef: '#item' }, $defs: { item: { $dynamicAnchor: 'item' } } },
  Texts: { $id: 'texts', $ref: 'list', $defs: { item: { $dynamicAnchor: 'item', type: 'string' } } },
  Open: { properties: { a: true } },
})

t.test('3.0', async (t) => {
  holds(t, old, [
    [{ type: 'string', nullable: true }, ['null', '"a"'], ['1']],
    [{ allOf: [ref('Text'), { nullable: true }] }, ['null', '"a"'], ['1']],
    [{ oneOf: [ref('Text'), { nullable: true }] }, ['null', '"a"'], ['1']],
    [{ minimum: 1, exclusiveMinimum: true, maximum: 2, exclusiveMaximum: false }, ['2'], ['1', '3']],
    [{ ...ref('Text'), maxLength: 1 }, ['"long"'], ['null']],
    [{ properties: { a: { required: true } }, maxProperties: '1' }, ['{"a":1}'], ['{}', '{"a":1,"b":1}']],
    [{ type: 'string', enum: [1, true] }, ['"1"', '"true"'], ['1']],
    [{ type: 'array', enum: ['a'] }, ['["a"]'], ['["b"]']],
  ])
})

t.test('3.1', async (t) => {
  const closed = (schema) => ({ ...schema, unevaluatedProperties: false })
  holds(t, modern, [
    [{ type: 'string', nullable: true }, ['"a"'], ['null']],
    [{ type: ['string', 'null'] }, ['null'], ['1']],
    [{ exclusiveMinimum: 0 }, ['1e-9'], ['0', '-0', '1e-400']],
    [{ ...ref('Text'), maxLength: 1 }, ['"😀"'], ['"long"']],
    [{ prefixItems: [ref('Text')], items: false }, ['["a"]'], ['[1]', '["a",1]']],
    [{ contains: { const: 1 }, minContains: 2 }, ['[1,1.0]'], ['[1,2]']],
    [{ dependentRequired: { a: ['b'] } }, ['{}', '{"a":1,"b":1}'], ['{"a":1}']],
    [{ propertyNames: { pattern: '^a' }, required: [] }, ['{"a":2.0}'], ['{"b":1}']],
    [{ required: [''] }, ['{"":1}'], ['{}']],
    [closed(ref('Open')), ['{"a":1}'], ['{"b":1}', '{"constructor":1}', '{"__proto__":1}']],
    [
      { items: closed({ anyOf: [{ required: ['b'], properties: { b: true } }, ref('Open')] }) },
      ['[{"b":1}]'],
      ['[{"c":1}]'],
    ],
    [{ anyOf: [{ items: ref('Text') }, true], unevaluatedItems: false }, ['["a","b"]'], ['[1]']],
    [ref('ByAnchor'), ['1'], ['"a"']],
    [ref('ById'), ['[1]'], ['["a"]']],
    [ref('List'), ['[1]'], []],
    [ref('Texts'), ['["a"]'], ['[1]']],
  ])
})

t.test('numbers and equality', async (t) => {
  holds(t, modern, [
    [{ type: 'integer' }, ['2.0', '1e3', '1e400'], ['1.0000000000000001', '1e-400']],
    [
      { type: 'integer' },
      ['-0', '-10.00', '9007199254740993', '1.5E1'],
      ['2.10', '-0.010', '10E-2', '1.25e1'],
    ],
    [{ type: 'object' }, ['{}'], ['2.0']],
    [{ multipleOf: 0.01 }, ['19.99', '1e999999999', '0.0'], ['19.991']],
    [{ multipleOf: 2 }, ['9007199254740994'], ['9007199254740993']],
    [{ enum: [9007199254740992, { a: [1] }] }, ['{"a":[1.0]}'], ['9007199254740993', '{"valueOf":1}']],
    [
      { uniqueItems: true },
      ['[9007199254740992,9007199254740993,"1",1]'],
      ['[1,1.0]', '[{"a":1,"b":2},{"b":2,"a":1}]'],
    ],
    [{ uniqueItems: true }, [JSON.stringify(Array.from({ length: 50_000 }, (_, id) => ({ id })))], []],
  ])
})

t.test('formats', async (t) => {
  const examples = {
    date: ['2028-02-29', '2030-02-29'],
    'date-time': ['2030-01-31T09:30:00.5+01:00', '2030-01-31T09:30:00'],
    email: ['a.b@c.example', `${'a.'.repeat(100_000)}@`],
    uuid: ['123e4567-e89b-12d3-a456-426614174000', '123e4567'],
    uri: [`https://a.example/${'a/'.repeat(500_000)}?b=%20#c`, 'https://a.example/a b', '/a', 'a:%zz'],
    ipv4: ['192.0.2.1', '192.0.2.01'],
    ipv6: ['::1', '::1%eth0'],
    byte: [`${'QUJD'.repeat(500_000)}QQ==`, 'QQ==\n!', 'Q'],
    int64: ['-9223372036854775808', '9223372036854775808', 'x'],
  }
  for (const [format, texts] of Object.entries(examples)) {
    const [good, ...bad] = texts.map((text) => JSON.stringify(text))
    holds(t, modern, [[{ format }, [good, 'null'], bad]])
  }
  holds(t, modern, [
    [{ format: 'int32' }, ['2147483647'], ['2147483648', '1.5']],
    [{ format: 'double' }, ['1e308'], ['1e309']],
  ])
})

t.test('discriminators', async (t) => {
  const tagged = (kind, name) => ({ properties: { kind: { const: kind } }, required: [name] })
  const fallback = { propertyName: 'kind', defaultMapping: 'Open' }
  holds(t, modern, [
    [
      ref('Pet'),
      ['{"kind":"Pet"}', '{"kind":"Cat","lives":9}'],
      ['{"kind":"Lion","lives":9}', '{"kind":"Eel"}'],
    ],
    [ref('Cat'), ['{"kind":"Cat","lives":9}'], ['{"kind":"Cat"}']],
    [ref('Shape'), ['{"kind":"Box","side":1}'], ['{"kind":"Box","radius":1}', '1']],
    [ref('Disc'), ['{"kind":"Disc","radius":1}'], ['{"kind":"Disc"}']],
    [
      { oneOf: [tagged('a', 'x'), tagged('b', 'y')], discriminator: { propertyName: 'kind' } },
      ['{"kind":"b","y":1}'],
      ['{"kind":"b","x":1}'],
    ],
    [
      { oneOf: [ref('Cat'), ref('Open')], discriminator: fallback },
      ['{"kind":"Eel"}', '{}'],
      ['{"kind":"Cat"}'],
    ],
  ])
})

t.test('writeOnly is the mirror of readOnly', async (t) => {
  const schema = { properties: { id: { readOnly: true }, pin: { writeOnly: true } }, required: ['id', 'pin'] }
  holds(t, old, [[schema, ['{"pin":1}'], ['{}', '{"id":1,"pin":1}']]], 'request')
  holds(t, old, [[schema, ['{"id":1}'], ['{}', '{"id":1,"pin":1}']]], 'response')
})

t.test('thousands of properties', async (t) => {
  const properties = Object.fromEntries(
    Array.from({ length: 3000 }, (_, at) => [`p${at}`, { type: 'string' }]),
  )
  holds(t, old, [
    [{ properties, additionalProperties: false }, ['{"p2999":"a"}'], ['{"p2999":1}', '{"q":1}']],
  ])
})

t.test('the faults of a union read as one', async (t) => {
  const check = checker(modern, { anyOf: [{ type: 'null' }, { type: 'object', required: ['a', 'b'] }] })
  t.same(check('1'), ['must be null or an object'])
  t.same(check('{}'), ['/a is required', '/b is required'])
  const either = checker(modern, { oneOf: [{ required: ['a'] }, { required: ['b'] }] })
  t.same(either('{}'), ['must match one of its forms (a is required; b is required)'])
  t.same(either('{"a":1,"b":1}'), ['must match only one of its forms, and matches several'])
})

t.test('a flaw is named, never skipped', async (t) => {
  const flaws = [
    [{ type: 'text' }, /`type` is text/],
    [{ items: { maxLength: 'ten' } }, /`maxLength` is not a number/],
    [{ pattern: '(' }, /pattern \( is not a regular expression/],
    [{ required: 'a' }, /`required` is not a list/],
    [{ required: [{ a: true }] }, /`required` is not a list of names/],
    [{ properties: { a: 'string' } }, /a schema is not an object/],
    [{ uniqueItems: 'yes' }, /`uniqueItems` is not true or false/],
    [
      { oneOf: [ref('Cat')], discriminator: { propertyName: 'k', mapping: { a: 'Eel' } } },
      /Eel leads nowhere/,
    ],
    [ref('Loop'), /Loop is defined by itself/],
  ]
  for (const [schema, message] of flaws) t.throws(() => modern.schemas.validator(schema, 'request'), message)
})

t.test('shapes', async (t) => {
  const shape = old.schemas.shape({
    allOf: [
      { properties: { id: { enum: [1] }, pin: { format: 'password' } } },
      { properties: { pet: ref('Pet') } },
    ],
  })
  t.same([...shape.properties.get('id').types], ['integer'])
  t.same([shape.secret, shape.properties.get('pin').secret], [false, true])
  t.equal(shape.properties.get('pet'), old.schemas.shape(ref('Pet')))
  t.same(old.schemas.resolve(ref('Text')), family.Text)
  t.equal(old.schemas.shape(ref('Missing')).types.size, 0)
})
