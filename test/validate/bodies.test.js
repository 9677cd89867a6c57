import { gzipSync } from 'node:zlib'
import t from 'tap'
import {
  binary,
  inputText,
  integer,
  listOf,
  objectOf,
  parameter,
  post,
  posting,
  startEchoGateway,
  string,
} from '../support/requests.js'

const json = 'application/json'
const form = 'application/x-www-form-urlencoded'
const password = { type: 'string', format: 'password' }
const booking = objectOf({ seats: integer, ids: listOf(integer) })
const needing = (key) => ({ type: 'object', required: [key] })
const signup = objectOf(
  {
    name: string,
    age: integer,
    tags: listOf(string),
    ids: listOf(integer),
    address: objectOf({ zip: integer }),
    lines: listOf(objectOf({ n: integer })),
  },
  { required: ['name'] },
)
const { requestBody } = posting({ [json]: booking }).post
const paths = {
  '/optional': { ...posting({ [json]: booking }), get: { requestBody }, delete: { requestBody } },
  '/required': posting({ [json]: booking }, { required: true }),
  '/none': { post: {} },
  '/ranked': posting({
    '*/*': needing('any'),
    'application/*': needing('range'),
    'application/merge-patch+json': needing('exact'),
  }),
  '/either': posting({ [json]: booking, 'application/xml': booking }),
  '/streamed': posting({ [json]: booking, 'application/xml': booking }, { operationId: 'streamed' }),
  '/text': posting({ 'text/plain': string, 'image/*': binary }),
  '/files': posting({ '*/*': binary }),
  '/form': posting({ [form]: signup }, { encoding: { ids: { explode: false } } }),
  '/broken': posting({ [json]: { type: 'string', pattern: '(' } }),
  '/login/{code}': posting(
    {
      [json]: objectOf({
        name: string,
        pass: password,
        keys: listOf(objectOf({ key: { type: 'string', writeOnly: true } })),
      }),
    },
    {
      parameters: [
        parameter('path', 'code', password),
        parameter('query', 'pin', password),
        parameter('header', 'X-Pin', password),
        parameter('cookie', 'otp', password),
      ],
    },
  ),
}
const gateway = await startEchoGateway(t, paths, { config: { operations: { streamed: { body: 'stream' } } } })
const { passes, refuses } = gateway
const chunked = { 'transfer-encoding': 'chunked' }

t.test('ordinary JSON passes byte for byte', async (t) => {
  const parsed = { body: { seats: 4 }, body_state: 'parsed' }
  for (const type of [
    'Application/JSON; charset=UTF-8',
    'application/json;charset="utf-8";',
    'application/json; charset=ISO-8859-1',
  ]) {
    await passes(t, '/required', post(type, '{\r\n  "seats" : 4\n}\n'), parsed)
  }
  await passes(t, '/required', post(json, '\ufeff{"seats":4}', chunked), parsed)
  await passes(t, '/required', post(json, '{"\\u0073eats":4}'), parsed)
  for (const method of ['GET', 'DELETE']) {
    await passes(t, '/optional', { ...post(json, '{"seats":4}', { 'content-length': 11 }), method }, parsed)
  }
  for (const gap of ['', '\n']) {
    const { reply } = await passes(t, '/required', post(json, `{"id":9007199254740993,${gap}"price":2.0}`))
    t.match(inputText(reply), /"id":9007199254740993/)
    t.match(inputText(reply), /"price":2\.0/)
  }
})

t.test('an empty body is no body, whatever its label', async (t) => {
  for (const options of [post(json, ''), post(json, '', chunked), post('text/xml', '', chunked), post()]) {
    await passes(t, '/optional', options, { body_state: 'absent', body: undefined })
    await passes(t, '/none', options, { body_state: 'absent' })
    const { issues } = await refuses(t, 'invalid_request', '/required', options)
    t.strictSame(issues, [{ in: 'body', path: '', message: 'is required' }])
  }
})

t.test('bad JSON is 400', async (t) => {
  const bytes = [Buffer.from('{"a":"\xe9"}', 'latin1'), Buffer.from('{"seats":4}', 'utf16le')]
  const texts = [
    '{"seats":',
    ' ',
    '{"a":"\\ud800"}',
    '{} {}',
    '{"a":1e999}',
    '{"seats":"4"}',
    '{"seats":null}',
    'null',
  ]
  for (const body of [...texts, ...bytes]) await refuses(t, 'invalid_request', '/optional', post(json, body))
})

t.test('issues are capped, and quote no value', async (t) => {
  const body = JSON.stringify({ ids: Array(500).fill('hunter2') })
  const refusal = await refuses(t, 'invalid_request', '/optional', post(json, body))
  t.match(refusal.issues[0], { in: 'body', path: '/ids/0', message: /integer/ })
  t.ok(refusal.issues.length <= 20)
  t.notMatch(JSON.stringify(refusal), /hunter2/)
})

t.test('no Content-Type skips validation', async (t) => {
  const types = [
    undefined,
    'text/plain',
    form,
    'application/jsonx',
    'json',
    '*/*',
    'application/*',
    `${json}, text/plain`,
    `text/plain; x=${json}`,
  ]
  const charsets = ['utf-16', 'utf-7', 'ibm037', 'utf-8; charset=utf-7', 'utf-8, text/xml'].map(
    (it) => `${json}; charset=${it}`,
  )
  for (const type of [...types, ...charsets]) {
    await refuses(t, 'unsupported_media_type', '/optional', post(type, '{"seats":4}'))
  }
  await refuses(t, 'unsupported_media_type', '/optional', post(`${json}; charset=latin1`, '{"a":"é"}'))
  await refuses(t, 'unsupported_media_type', '/required', post(undefined, '{}', chunked))
  await refuses(t, 'unsupported_media_type', '/none', post(json, '{}'))
})

t.test('the exact type wins over type/*, and that over */*', async (t) => {
  const types = { 'application/merge-patch+json': 'exact', [json]: 'range', 'text/json': 'any' }
  for (const [type, key] of Object.entries(types)) {
    await passes(t, '/ranked', post(type, `{"${key}":1}`), { body: { [key]: 1 } })
    await refuses(t, 'invalid_request', '/ranked', post(type, '{}'))
  }
  await refuses(t, 'unsupported_media_type', '/ranked', post('text/plain', '{}'))
})

t.test('a type that we cannot parse streams only where it dodges no rule', async (t) => {
  const { detail } = await refuses(t, 'unsupported_media_type', '/either', post('application/xml', '<a/>'))
  t.match(detail, '`body: stream`')
  const unread = { body_state: 'unread', body: undefined }
  await passes(t, '/streamed', post('application/xml', '<a/>'), unread)
  await passes(t, '/streamed', post(json, '{"seats":'), unread)
  await refuses(t, 'unsupported_media_type', '/streamed', post('text/csv', 'a'))
  await passes(t, '/text', post('text/plain; charset=ISO-8859-1', Buffer.from('grüße', 'latin1')), unread)
  await passes(
    t,
    '/text',
    post('image/png', gzipSync('a'), { ...chunked, 'content-encoding': 'zstd' }),
    unread,
  )
  await passes(t, '/files', post(json, '{"a file":1}'), unread)
})

t.test('forms are typed by their schema', async (t) => {
  const forms = {
    'name=Zo%C3%AB+B&age=7&tags=a&ids=1,2&x=1&x=2': {
      name: 'Zoë B',
      age: 7,
      tags: ['a'],
      ids: [1, 2],
      x: ['1', '2'],
    },
    'name=Zoë&_charset_=UTF-8': { name: 'Zoë', _charset_: 'UTF-8' },
    'name=a&address={"zip":1}&lines={"n":1}&lines={"n":2}': {
      name: 'a',
      address: { zip: 1 },
      lines: [{ n: 1 }, { n: 2 }],
    },
    'name=a&lines=[{"n":1}]': { name: 'a', lines: [{ n: 1 }] },
    'name=a&address[zip]=1&lines[0][n]=2': { name: 'a', address: { zip: 1 }, lines: [{ n: 2 }] },
  }
  for (const [text, body] of Object.entries(forms)) await passes(t, '/form', post(form, text), { body })
  for (const text of ['age=7', 'name=a&age=x', 'name=%E9', 'name=50%', 'name=a&address=1']) {
    await refuses(t, 'invalid_request', '/form', post(form, text))
  }
})

t.test('forms with a second reading are refused', async (t) => {
  await refuses(t, 'ambiguous_request', '/form', post(form, ' {"name":"b","x":"&name=a&"}'))
  await refuses(t, 'ambiguous_request', '/form', post(form, 'name=a&address={"zip":1}&address[zip]=2'))
  await refuses(t, 'too_large', '/form', post(form, `${'x&'.repeat(1000)}name=a`))
  await refuses(t, 'unsupported_media_type', '/form', post(`${form}; charset=iso-8859-1`, 'name=%C3%A9'))
  await refuses(t, 'unsupported_media_type', '/form', post(form, '_charset_=utf-16&name=a'))
  await refuses(
    t,
    'unsupported_media_type',
    '/form',
    post(form, gzipSync('name=a'), { 'content-encoding': 'gzip' }),
  )
  await passes(t, '/form', post(`${form}; charset=ISO-8859-1`, 'name=a'))
})

t.test('a broken schema refuses', async (t) => {
  await refuses(t, 'internal_error', '/broken', post(json, '"a"'))
})

t.test('secrets reach the policy but not the event', async (t) => {
  const headers = { 'x-pin': 'hush-1', cookie: 'otp=hush-2' }
  const send = (body) => gateway.send('/login/hush-3?pin=hush-4', post(json, JSON.stringify(body), headers))
  const allowed = await send({ name: 'ann', pass: 'hush-5', keys: [{ key: 'hush-6' }] })
  t.match(inputText(allowed), /hush-6/)
  t.equal((await gateway.event(allowed)).input.body.name, 'ann')
  const many = await send({ keys: Array(150).fill({ key: 'hush-7' }) })
  const refused = await send({ name: 1, pass: 'hush-8' })
  for (const reply of [allowed, many, refused]) t.notMatch(JSON.stringify(await gateway.event(reply)), /hush/)
})
