import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  anyText,
  anyValue,
  exact,
  generated,
  listed,
  mistyped,
  nested,
  rego,
} from '../../support/oracle.js'

const small = nested(fc.constantFrom(1, 2, null))
const key = fc.constantFrom('a', 'b', '0', '1', '-', '', 'é', '01', '~1', 0, 1)
const path = fc
  .array(key, { minLength: 1, maxLength: 2 })
  .chain((keys) => fc.constantFrom(keys, `/${keys.join('/')}`))
const operation = fc.record({
  op: fc.constantFrom('add', 'add', 'remove', 'replace', 'move', 'copy', 'test'),
  path,
  from: path,
  value: small,
})
// After a removal from an array, OPA follows a longer path through the items as they were.
const staysClearOfShifts = ({ op, from }) => op !== 'move' || !/^\/?\d$/.test(String(from))
const target = fc.constantFrom({ a: [1, 2], b: { a: 1, '/': 2 }, 0: null }, [1, [2, { a: 1 }]], {
  a: { a: 1, b: 2 },
  b: [1],
})
const options = fc.record({ pretty: fc.boolean(), indent: anyText, prefix: anyText }, { requiredKeys: [] })
const node = fc.constantFrom('a', 'b', 'c', 'é', 'outside')
const graph = fc.dictionary(
  fc.constantFrom('a', 'b', 'c', 'é'),
  fc.oneof({ weight: 6, arbitrary: fc.array(node, { maxLength: 3 }) }, fc.constant(null)),
  { minKeys: 2 },
)
const bits = (maxLength) => fc.array(fc.constantFrom(0, 1), { maxLength })

await agreeWithOpa(t, [
  ...mistyped('json.patch', { a: 1 }, [{ op: 'add', path: '/b', value: 2 }]),
  ...listed('json.patch', [
    [
      rego('{"s": {1, 2}}'),
      [
        { op: 'add', path: ['s', 3], value: 3 },
        { op: 'remove', path: ['s', 1] },
      ],
    ],
    [rego('{"a", "b"}'), [{ op: 'add', path: '/c', value: 'd' }]],
    [rego('{{"a": 1}, 2}'), [{ op: 'add', path: [{ a: 1 }, 'b'], value: 2 }]],
    [
      rego('[.5, -.5]'),
      [
        { op: 'test', path: '/0', value: 0.5 },
        { op: 'replace', path: '', value: 1 },
      ],
    ],
    [rego('{1: "a"}'), [{ op: 'move', from: [1], path: [[2]] }]],
    [
      { a: exact('1.0') },
      [
        { op: 'test', path: 'a', value: 1 },
        { op: 'copy', from: '', path: '//b' },
      ],
    ],
    [{ a: 1 }, [{ op: 'replace', path: '', value: [] }]],
    [{ a: 1 }, [{ op: 'move', from: '/a', path: '' }]],
    [{ a: 1 }, [{ op: 'add', path: '/b' }]],
    [{ a: 1 }, [{ op: 'spam', path: '/a' }]],
    [[1], [{ op: 'add', path: [exact('1.0')], value: 2 }]],
  ]),
  ...generated('json.patch', [target, fc.tuple(operation.filter(staysClearOfShifts))], 600),
  ...generated(
    'json.patch',
    [fc.constant({ a: [1, 2], b: { a: 1 } }), fc.array(operation, { minLength: 2, maxLength: 3 })],
    600,
  ),
  ...mistyped('json.marshal_with_options', { a: [1, {}, []] }, { pretty: true }),
  ...listed('json.marshal_with_options', [
    [rego('{1: {2, 1}, "1": 0, [1, "<"]: 3, null: set()}'), {}],
    [1, { pretty: 1 }],
    [1, { indent: null }],
    [[1], { indent: '' }],
    [rego('base64.decode("/1x1ZGNmZg==")'), {}],
  ]),
  ...generated('json.marshal_with_options', [anyValue, options]),
  ...mistyped('object.subset', { a: 1, b: 2 }, { a: 1 }),
  ...listed('object.subset', [
    [rego('{1, 2}'), rego('{1}')],
    [rego('{1}'), rego('{1, 2}')],
    [rego('{1}'), [1]],
    [[1, 2], rego('{2}')],
    [[1, 1], rego('{1, 2}')],
    [[], rego('set()')],
    [[1], rego('set()')],
    [rego('{"é": {1, 2}}'), rego('{"é": {2}}')],
    [{ a: [1] }, rego('{"a": {1}}')],
    [[exact('1.0')], [1]],
  ]),
  ...generated('object.subset', [small, small], 400),
  ...generated('object.subset', [bits(10), bits(4)]),
  ...mistyped('graph.reachable_paths', { a: ['b'], b: [] }, ['a']),
  ...listed('graph.reachable_paths', [[rego('{1: {2, [3]}, 2: {1}, [3]: set()}'), rego('{1, 2}')]]),
  ...generated('graph.reachable_paths', [graph, fc.array(node, { maxLength: 2 })], 300),
])
