import assert from 'node:assert/strict'
import fc from 'fast-check'
import t from 'tap'
import { ReplyReader } from '#dist/policy/server/replies.js'

function readAll(pieces) {
  const replies = []
  const reader = new ReplyReader((reply) => replies.push(reply))
  for (const piece of pieces) reader.read(piece)
  return { replies, between: reader.betweenReplies }
}

function cut(text, lengths) {
  const pieces = []
  for (let at = 0; at < text.length; at += pieces.at(-1).length)
    pieces.push(text.slice(at, at + lengths[pieces.length % lengths.length]))
  return pieces
}

function onTheWire({ status, text, chunks }) {
  const body = Buffer.from(text).toString('latin1')
  const head = `HTTP/1.1 ${status} Any\r\nX-Content-Length: 3\r\n`
  if (!chunks) return `${head}Content-Length: ${body.length}\r\nDate: now\r\n\r\n${body}`
  const framed = [...cut(body, chunks), ''].map((chunk) => `${chunk.length.toString(16)}\r\n${chunk}\r\n`)
  return `${head}transfer-encoding: chunked\r\n\r\n${framed.join('')}`
}

t.test('replies come out whole and in order, however their bytes arrive', async (t) => {
  const lengths = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1 })
  const unit = fc.constantFrom('a', 'é', '😀', '\r\n', '0\r\n\r\n', onTheWire({ status: 200, text: 'true' }))
  const reply = fc.record({
    status: fc.constantFrom(200, 401, 500),
    text: fc.string({ unit }),
    chunks: fc.option(lengths),
  })
  const property = fc.property(fc.array(reply, { minLength: 1 }), lengths, (sent, reads) => {
    const wire = sent.map(onTheWire).join('')
    const replies = sent.map(({ status, text }) => ({ status, text, direct: false }))
    assert.deepEqual(readAll(cut(wire, reads)), { replies, between: true })
    assert.deepEqual(readAll(cut(wire.slice(0, -1), reads)), {
      replies: replies.slice(0, -1),
      between: false,
    })
  })
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }))
})

t.test('a reply whose end is in any doubt is not read', async (t) => {
  const ok = 'HTTP/1.1 200 OK\r\n'
  const chunked = `${ok}Transfer-Encoding: chunked\r\n\r\n`
  const unreadable = {
    'no length': `${ok}\r\ntrue`,
    'two lengths': `${ok}Content-Length: 4\r\nContent-Length: 4\r\n\r\ntrue`,
    'a length and chunks': `${ok}Content-Length: 4\r\nTransfer-Encoding: chunked\r\n\r\ntrue`,
    'a signed length': `${ok}Content-Length: +4\r\n\r\ntrue`,
    'another coding': `${ok}Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n`,
    'an interim reply': 'HTTP/1.1 100 Continue\r\nContent-Length: 0\r\n\r\n',
    'HTTP/1.0': 'HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n',
    'a head without end': ok + 'a'.repeat(20_000),
    'a chunk longer than its size': `${chunked}3\r\ntrue\r\n`,
    'a chunk extension': `${chunked}4;a\r\ntrue\r\n`,
    'a trailer': `${chunked}0\r\nA: b\r\n\r\n`,
  }
  for (const [what, wire] of Object.entries(unreadable))
    t.throws(() => readAll([wire]), /line|head|chunk/, what)
})
