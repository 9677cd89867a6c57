import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { JsonError, parseJson } from '#dist/json/parse.js'
import {
  fromPointer,
  getOwn,
  isJsonObject,
  JsonNumber,
  setOwn,
  stringifyJson,
  toPointer,
} from '#dist/json/value.js'

const seeded = { seed: 20261218, numRuns: 2000 }

function faultOf(text, options) {
  try {
    parseJson(text, options)
  } catch (error) {
    if (error instanceof JsonError) return error
    throw error
  }
}

t.test('any value reads as JSON.parse reads it, however it is indented', async (t) => {
  const values = fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 })
  const property = fc.property(values, fc.constantFrom('', '  ', '\t', '\r'), (value, indent) => {
    const text = JSON.stringify(value, null, indent)
    return isDeepStrictEqual(parseJson(text, { strict: true }), JSON.parse(text))
  })
  t.doesNotThrow(() => fc.assert(property, { ...seeded, numRuns: 500 }))
})

t.test('it accepts exactly the texts that JSON.parse accepts', async (t) => {
  const pieces = [
    ...'{}[]",:\\-+.0e1 \n\0\u00a0',
    '"a"',
    '"a":',
    '\\u00e9',
    '\\u12',
    'true',
    'null',
    '//',
    'NaN',
  ]
  let accepted = 0
  const property = fc.property(fc.string({ unit: fc.constantFrom(...pieces), maxLength: 5 }), (text) => {
    let expected
    try {
      expected = JSON.parse(text)
    } catch {
      return faultOf(text)?.kind === 'syntax'
    }
    accepted++
    return isDeepStrictEqual(JSON.parse(stringifyJson(parseJson(text))), expected)
  })
  fc.assert(property, { ...seeded, numRuns: 10_000 })
  t.ok(accepted > 200, `${accepted} were valid`)
})

t.test('every digit of a number is kept', async (t) => {
  const numbers = fc.stringMatching(/^-?(0|[1-9]\d{0,25})(\.\d{1,25})?([eE][+-]?\d{1,2})?$/)
  const property = fc.property(numbers, (number) => {
    const text = `{"a":[${number},"${number}"]}`
    return stringifyJson(parseJson(text, { strict: true })) === text
  })
  fc.assert(property, seeded)
  t.strictSame(parseJson('[1.5,2.0]'), [1.5, new JsonNumber('2.0')])
  t.equal(stringifyJson({ a: undefined, b: [undefined, new JsonNumber('1.0')] }), '{"b":[null,1.0]}')
})

t.test('strict reading refuses what parsers disagree on', async (t) => {
  const faults = {
    '{"a":1,"a":2}': 'duplicate',
    '[{"b":{"a":1,"\\u0061":2}}]': 'duplicate',
    '{"__proto__":1,"__proto__":2}': 'duplicate',
    '"\\ud800"': 'surrogate',
    '{"\\udc00x":1}': 'surrogate',
    '1e999': 'range',
    '-1e-999': 'range',
    '0e999999999': 'range',
    [`1.${'0'.repeat(500)}`]: 'range',
  }
  for (const [text, kind] of Object.entries(faults)) {
    t.equal(faultOf(text, { strict: true })?.kind, kind, text.slice(0, 40))
    t.equal(faultOf(text), undefined, 'but lenient reading does not')
  }
  t.equal(parseJson('"\\ud83d\\ude00"', { strict: true }), '😀')
})

t.test('depth is bounded, and a fault gives its place without the text', async (t) => {
  t.equal(faultOf('[{"a":[]}]', { depth: 3 }), undefined)
  t.equal(faultOf('[{"a":[]}]', { depth: 2 }).kind, 'depth')
  t.equal(faultOf('['.repeat(1e6)).kind, 'depth')
  t.equal(faultOf('{"password":hunter2}').message, 'expected a value at character 13')
  t.equal(faultOf('"abc\\').message, 'unexpected end at character 6')
})

t.test('keys of Object.prototype are plain data', async (t) => {
  const text = '{"__proto__":{"admin":true},"constructor":1,"toJSON":2.0}'
  const value = parseJson(text, { strict: true })
  t.equal(value.admin, undefined)
  t.equal(stringifyJson(value), text)
  const object = {}
  t.equal(getOwn(object, 'constructor'), undefined)
  setOwn(object, '__proto__', 'x')
  t.equal(getOwn(object, '__proto__'), 'x')
  t.same([{}, [], null, new JsonNumber('1.0')].map(isJsonObject), [true, false, false, false])
})

t.test('pointers survive any keys', async (t) => {
  const keys = fc.array(fc.string({ unit: fc.constantFrom(...'~/01a') }))
  fc.assert(
    fc.property(keys, (path) => isDeepStrictEqual(fromPointer(toPointer(path)), path)),
    seeded,
  )
  t.equal(toPointer(['a/b', 0, '~']), '/a~1b/0/~0')
})
