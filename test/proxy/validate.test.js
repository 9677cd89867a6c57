import { gzipSync } from 'node:zlib'
import t from 'tap'
import { documentWith, startGateway } from '../support/gateway.js'
import { connect, head } from '../support/sockets.js'
import { until } from '../support/wait.js'
import { deciding, obedient, obeying } from './setup.js'

const json = { 'content-type': 'application/json' }
const holding = (schema, type = 'application/json') => ({ content: { [type]: { schema } } })
const order = { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } }
const document = documentWith({
  '/order': {
    get: {
      responses: {
        200: { content: { ...holding(order).content, 'text/*': {} } },
        202: { description: 'No content is described.' },
        '4XX': holding({ required: ['title'] }, 'application/problem+json'),
      },
    },
  },
  '/file': { get: { responses: { 200: holding({ type: 'string', format: 'binary' }, '*/*') } } },
  '/flawed': { get: { responses: { 200: holding({ $ref: '#/nowhere' }) } } },
})

const valid = {
  'a body that fits': ['{ "id": 9007199254740993 }'],
  'a compressed one': [gzipSync('{"id":1}'), { ...json, 'content-encoding': 'gzip' }],
  'a status in a range': ['{"title":"x"}', { 'content-type': 'application/problem+json' }, 404],
  'a type in a range': ['id', { 'content-type': 'text/csv' }],
  'a status with no content described': ['{}', json, 202],
  'a 304': ['', {}, 304],
  'a download that happens to be JSON': ['{}', json, 200, '/file'],
  'part of a download': ['{', json, 206, '/file'],
}

const invalid = [
  [/the body at \/id /, '{"id":"SECRET"}'],
  [/the body at \/id /, gzipSync('{"id":"SECRET"}'), { ...json, 'content-encoding': 'gzip' }],
  [/not valid JSON/, '{"id":SECRET'],
  [/the body is empty/, ''],
  [/larger than `limits.body`/, '{"id":1}'.padEnd(5000)],
  [/the status 500 is not in the document/, 'SECRET', json, 500],
  [/image\/png, not one of/, 'SECRET', { 'content-type': 'image/png' }],
  [/nowhere/, '{}', json, 200, '/flawed'],
]

for (const mode of ['report', 'enforce']) {
  t.test(mode, async (t) => {
    let answer
    const gateway = await startGateway(t, {
      document,
      policy: obedient,
      config: { ...obeying, validate_responses: mode, limits: { body: '4KiB' } },
      respond: (_, response) => answer(response),
    })
    function ask([body, headers = json, status = 200, path = '/order'], options) {
      answer = (response) => response.writeHead(status, headers).end(body)
      return gateway.send(path, options)
    }
    const reportsOf = ({ headers }) =>
      gateway.logs.filter((line) => line.includes(headers['x-opagate-decision-id']))

    for (const [name, given] of Object.entries(valid)) {
      const reply = await ask(given)
      t.same([reply.status, reply.bytes], [given[2] ?? 200, Buffer.from(given[0])], `${name} passes as it is`)
    }
    t.equal((await ask(['{}'], { method: 'HEAD' })).status, 200)
    t.notMatch(gateway.logs.join(), 'invalid')

    for (const [problem, ...given] of invalid) {
      const reply = await ask(given)
      if (mode === 'enforce') t.has(reply.json, { status: 502, code: 'invalid_response' })
      else t.same([reply.status, reply.bytes], [given[2] ?? 200, Buffer.from(given[0])])
      t.match(await until(() => reportsOf(reply)[0]), problem)
      t.equal(reportsOf(reply).length, 1)
    }
    t.notMatch(gateway.logs.join(), 'SECRET')

    const redacted = await ask(['{"id":1}'], { headers: deciding({ redact: ['/id'] }) })
    t.equal(redacted.text, '{}', 'the body is checked before it is redacted')
    const both = await ask(['{"id":"SECRET"}'], { headers: deciding({ redact: ['/id'] }) })
    t.has(both, mode === 'enforce' ? { status: 502 } : { text: '{}' })

    const headers = { range: 'bytes=0-1', 'accept-encoding': 'zstd, gzip;q=0.5' }
    await ask(['{"id":1}'], { headers })
    const range = mode === 'enforce' ? undefined : headers.range
    t.has(gateway.upstream.seen.at(-1).headers, { range, 'accept-encoding': 'gzip;q=0.5' })
    await ask(['{}', json, 200, '/file'], { headers })
    t.has(gateway.upstream.seen.at(-1).headers, headers, 'a download is asked for as the client did')

    const streaming = mode === 'enforce' ? 'text/event-stream' : 'application/json'
    answer = (response) => response.writeHead(200, { 'content-type': streaming }).write('{"first"')
    const client = connect(t, gateway.url, head('GET /order'))
    t.ok(await client.has('first'), `${streaming} still streams`)
    client.socket.destroy()
  })
}
