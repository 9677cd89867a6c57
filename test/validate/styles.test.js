import t from 'tap'
import {
  inputText,
  integer,
  listOf,
  objectOf,
  parameter,
  startEchoGateway,
  string,
} from '../support/requests.js'

const kinds = {
  scalar: [integer, 5],
  list: [listOf(integer), [3, 4]],
  object: [objectOf({ r: integer, g: string }), { r: 1, g: 'x' }],
}

/** A place, a style, `explode`, and how each kind of value is written. */
const table = [
  ['path', 'simple', false, { scalar: '5', list: '3,4', object: 'r,1,g,x' }],
  ['path', 'simple', true, { scalar: '5', list: '3,4', object: 'r=1,g=x' }],
  ['path', 'label', false, { scalar: '.5', list: '.3,4', object: '.r,1,g,x' }],
  ['path', 'label', true, { scalar: '.5', list: '.3.4', object: '.r=1.g=x' }],
  ['path', 'matrix', false, { scalar: ';v=5', list: ';v=3,4', object: ';v=r,1,g,x' }],
  ['path', 'matrix', true, { scalar: ';v=5', list: ';v=3;v=4', object: ';r=1;g=x' }],
  ['query', 'form', false, { scalar: 'v=5', list: 'v=3,4', object: 'v=r,1,g,x' }],
  ['query', 'form', true, { scalar: 'v=5', list: 'v=3&v=4', object: 'r=1&g=x' }],
  ['query', 'spaceDelimited', false, { list: 'v=3%204', object: 'v=r+1+g+x' }],
  ['query', 'pipeDelimited', false, { list: 'v=3|4', object: 'v=r%7C1%7Cg%7Cx' }],
  ['query', 'deepObject', true, { list: 'v[]=3&v[]=4', object: 'v[r]=1&v%5Bg%5D=x' }],
  ['cookie', 'form', false, { scalar: 'v=5', list: 'v=3,4', object: 'v=r,1,g,x' }],
  ['cookie', 'form', true, { scalar: 'v="5"', list: 'v=3; v=4', object: 'r=1; g=x' }],
  ['header', 'simple', false, { scalar: '5', list: '3, 4', object: 'r,1,g,x' }],
  ['header', 'simple', true, { scalar: '5', list: '3,4', object: 'r=1,g=x' }],
]
const cases = table.flatMap(([place, style, explode, texts]) =>
  Object.entries(texts).map(([kind, text]) => {
    const base = `/${place}/${style}/${explode}/${kind}`
    return {
      place,
      base,
      text,
      value: kinds[kind][1],
      declared: parameter(place, 'v', kinds[kind][0], { style, explode }),
    }
  }),
)

const content = (type, schema) => ({ content: { [type]: { schema } } })
const filter = objectOf({
  owner: string,
  ids: listOf(integer),
  age: objectOf({ gt: integer }),
  or: listOf(objectOf({ n: integer })),
})
const get = (...parameters) => ({ get: { parameters } })
const paths = {
  ...Object.fromEntries(
    cases.map((it) => [it.place === 'path' ? `${it.base}/{v}` : it.base, get(it.declared)]),
  ),
  '/q': get(
    parameter('query', 'n', integer),
    parameter('query', 'price', { type: 'number' }),
    parameter('query', 'on', { type: 'boolean', default: true }),
    parameter('query', 'tag', listOf(string)),
    parameter('query', 'names', listOf(string), { explode: false }),
    parameter('query', 'page[size]', integer),
    parameter('query', 'blank', integer, { allowEmptyValue: true }),
    parameter('query', 'who', {
      oneOf: [
        { type: 'integer', maximum: 99 },
        { type: 'string', minLength: 2 },
      ],
    }),
    parameter('query', 'level', { enum: [1, 2] }),
    parameter('query', 'filter', filter, { style: 'deepObject' }),
    parameter('query', 'where', undefined, content('application/json', objectOf({ n: integer }))),
    parameter('cookie', 'plain', string, { style: 'cookie' }),
  ),
  '/free': get(
    parameter('query', 'n', integer),
    parameter('query', 'rest', { type: 'object', additionalProperties: integer }),
  ),
  '/needs': get(
    ...['query', 'header', 'cookie'].map((place) => parameter(place, 'Key', string, { required: true })),
  ),
  '/whole/form': get(
    parameter(
      'querystring',
      'q',
      undefined,
      content('application/x-www-form-urlencoded', objectOf({ n: integer, tag: listOf(string) })),
    ),
  ),
  '/whole/json': get(
    parameter('querystring', 'q', undefined, {
      required: true,
      ...content('application/json', objectOf({ n: integer })),
    }),
  ),
}
const { passes, refuses } = await startEchoGateway(t, paths, { document: { openapi: '3.2.0' } })

function request({ place, base }, text) {
  if (place === 'path') return [`${base}/${text}`, {}]
  if (place === 'query') return [`${base}?${text}`, {}]
  return [base, { headers: { [place === 'cookie' ? 'cookie' : 'v']: text } }]
}

t.test('every style gives a typed value, and refuses a wrong one', async (t) => {
  const sections = { path: 'params', query: 'query', cookie: 'cookies' }
  for (const it of cases) {
    const section = sections[it.place]
    await passes(t, ...request(it, it.text), section && { [section]: { v: it.value } })
    await refuses(t, 'invalid_request', ...request(it, it.text.replace(/[135]/, 'no')))
  }
})

t.test('text that is not in its style is invalid', async (t) => {
  const paths = ['label/false/scalar/5', 'matrix/false/scalar/5', 'matrix/false/scalar/;w=5']
  for (const path of [...paths, 'simple/false/object/r,1,g', 'simple/true/object/r']) {
    await refuses(t, 'invalid_request', `/path/${path}`)
  }
})

t.test('query values', async (t) => {
  const queries = {
    '': {},
    'tag=red': { tag: ['red'] },
    'tag=a,b': { tag: ['a,b'] },
    [Array(25).fill('tag=x').join('&')]: { tag: Array(25).fill('x') },
    'names=a%2Cb': { names: ['a', 'b'] },
    'names=': { names: [] },
    'page[size]=5&page[number]=2': { 'page[size]': 5, 'page[number]': '2' },
    'n=-7&price=1e3&on=false': { n: -7, price: 1000, on: false },
    'blank=': { blank: '' },
    'who=7': { who: 7 },
    'who=me': { who: 'me' },
    'who=100': { who: '100' },
    'level=2': { level: 2 },
    'filter[age][gt]=3&filter[ids]=1&filter[other]=x': { filter: { age: { gt: 3 }, ids: [1], other: 'x' } },
    'filter[ids][0]=1&filter[ids][1]=2&filter[or][0][n]=3': { filter: { ids: [1, 2], or: [{ n: 3 }] } },
    'filter[__proto__][admin]=1': { filter: JSON.parse('{"__proto__":{"admin":"1"}}') },
    'where=%7B%22n%22:1%7D': { where: { n: 1 } },
  }
  for (const [text, query] of Object.entries(queries)) await passes(t, `/q?${text}`, {}, { query })
  await passes(t, '/free?n=1&a=2&b=3', {}, { query: { n: 1, rest: { a: 2, b: 3 } } })
  await passes(
    t,
    '/q',
    { headers: { cookie: 'plain=a%20b; other=a%20b' } },
    { cookies: { plain: 'a%20b', other: 'a b' } },
  )
  const { reply } = await passes(t, '/q?n=9007199254740993')
  t.match(inputText(reply), '"n":9007199254740993', 'the policy sees every digit')
})

t.test('text converts strictly', async (t) => {
  const integers = ['0x10', '', '1e3', '%201', '1%0A', '%2B1', '010', '1.0', '1_0', '%D9%A1', 'null'].map(
    (it) => `n=${it}`,
  )
  const others = [
    'price=Infinity',
    'price=1e999',
    'price=.5',
    'on=1',
    'on=TRUE',
    'on',
    'where=%7B',
    'where=%7B%22n%22:%221%22%7D',
  ]
  for (const text of [...integers, ...others]) await refuses(t, 'invalid_request', `/q?${text}`)
})

t.test('structures that frameworks build differently are refused', async (t) => {
  const queries = [
    'names=a&names=b',
    'names=a%2Cb,c',
    'filter[owner]=a&filter[owner]=b',
    'filter[owner]=a&filter[owner][x]=b',
    'filter=a&filter[owner]=b',
    'filter[Owner]=a',
    'filter.owner=a',
    'filter[owner]x=a',
    'filter[owner=a',
    'filter[ids][1]=1&filter[ids][0]=2',
    'filter[ids][99999999]=1',
    'filter[ids][]=1&filter[ids][0]=2',
    'filter[or][][n]=1',
    'where=%7B%22n%22:1,%22n%22:2%7D',
    'where=%7B%22N%22:1%7D',
  ]
  for (const text of queries) await refuses(t, 'ambiguous_request', `/q?${text}`)
  for (const text of ['r=1&r=2', 'v[r]=1', 'R=1'])
    await refuses(t, 'ambiguous_request', `/query/form/true/object?${text}`)
  await refuses(t, 'ambiguous_request', '/path/simple/true/object/r=1,r=2')
  await refuses(t, 'ambiguous_request', '/path/matrix/true/scalar/;v=1;v=2')
  await refuses(t, 'too_large', `/q?filter${'[a]'.repeat(129)}=1`)
})

t.test('one 400 lists all that is missing', async (t) => {
  const { issues, detail } = await refuses(t, 'invalid_request', '/needs')
  t.strictSame(issues, [
    { in: 'query', path: 'Key', message: 'is required' },
    { in: 'cookie', path: 'Key', message: 'is required' },
    { in: 'header', path: 'key', message: 'is required' },
  ])
  t.match(detail, 'The query parameter "Key" is required.')
})

t.test('a querystring parameter', async (t) => {
  await passes(t, '/whole/form?n=1&tag=a&x=y', {}, { query: { n: 1, tag: ['a'], x: 'y' } })
  await passes(t, '/whole/form', {}, { query: {} })
  await passes(t, '/whole/json?%7B%22n%22:1%7D', {}, { query: { q: { n: 1 } } })
  for (const path of ['form?n=x', 'json?n=1', 'json']) await refuses(t, 'invalid_request', `/whole/${path}`)
  for (const path of ['form?n=1&n=2', 'form?N=1', 'json?%7B%22a%22:%22&_method=PUT&%22%7D']) {
    await refuses(t, 'ambiguous_request', `/whole/${path}`)
  }
})
