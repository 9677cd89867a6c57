import t from 'tap'
import { reachOf } from '#dist/analysis/replay/reach.js'
import { loadSources } from '#dist/bundle/sources.js'
import { checkConfig } from '#dist/config/check.js'
import { tempFolder } from '../support/files.js'

async function reach(rules, others = {}) {
  const policy = tempFolder({ 'authz.rego': `package httpapi.authz\n\n${rules}\n`, ...others })
  return reachOf(await loadSources(checkConfig({ policy })), 'httpapi/authz')
}

const erasing = (pointer, input = {}) => ({ hidden: [pointer], event: { input, erased: [pointer] } })

const [cookie, password, body] = ['/input/headers/cookie', '/input/body/password', '/input/body']
const libraries = {
  'a.rego': 'package rules.a\n\nok if input.headers.cookie\n',
  'b.rego': 'package rules.b\n\nok := true\n',
}

const cases = [
  ['allow if input.user == "a"', []],
  ['allow if input.body.amount < 3', [body]],
  ['allow if not input.body.password', [password, body]],
  ['import input.headers as h\nallow if h.cookie == "x"', [cookie]],
  ['import input as request\nallow if request.headers.host == "x"', []],
  ['allow if { b := input.body; b.amount < 3 }', [body]],
  ['allow if { some name, _ in input.headers; name == "x" }', [cookie]],
  ['allow if input.headers[input.query.name] == "x"', [cookie]],
  ['allow if input[_].password', [password, body]],
  ['allow if count(input.headers) < 9', [cookie]],
  ['allow if { {"amount": 1} = input.body }', [password, body]],
  ['allow if { every value in input.body { value != "" } }', [password, body]],
  ['allow if json.marshal(input) != ""', [cookie, password, body]],
  ['allow if { walk(input, [_, "x"]) }', [cookie, password, body]],
  ['allow if { wrapped := {"it": [input.body]}; wrapped.it[0].password }', [password, body]],
  ['allow if object.get(input, ["headers", "host"], "") == "x"', []],
  ['allow if object.get(input.headers, "cookie", "") == "x"', [cookie]],
  ['allow if object.get(input, input.query.path, "") == "x"', [cookie, password, body]],
  ['allow if object.get(input, ["x" | input.user], {}).headers.cookie', [cookie, password, body]],
  ['allow if object.get(input, "absent", input.headers).cookie', [cookie]],
  ['field(from, name) := from[name]\nallow if field(field(input, "headers"), "host") == "x"', []],
  ['field(from, name) := from[name]\nallow if field(field(input, "headers"), "cookie") == "x"', [cookie]],
  ['key(x) := "host" if x\nkey(x) := "cookie" if not x\nallow if input.headers[key(input.user)]', [cookie]],
  ['part(x) := input.query if x\nelse := input.body\nallow if part(input.user).password', [password, body]],
  ['ok(_) if input.password\nallow if { ok(1) with input as input.body }', [cookie, password, body]],
  ['allow if input.user', [], libraries],
  ['allow if data.rules.a.ok', [cookie], libraries],
  ['allow if data.rules[input.user].ok', [cookie], libraries],
  ['allow if count(data.rules) > 0', [cookie], libraries],
]

for (const [rules, expected, others] of cases) {
  const { missing, blind } = await reach(rules, others)
  const read = [cookie, password, body].filter((pointer) => missing(erasing(pointer)))
  t.same([read, blind], [expected, undefined], rules.replaceAll('\n', '; '))
}

t.test('an item that a mask removed moves the later ones, and a placeholder does not', async (t) => {
  const { missing } = await reach('allow if input.path[2] == "x"')
  t.equal(missing(erasing('/input/path/1', { path: ['a', '*', 'x'] })), undefined)
  t.equal(missing(erasing('/input/path/1', { path: ['a', 'x'] })), '/input/path/1')
  t.equal(missing(erasing('/input/path/2', { path: ['a', 'b', '*'] })), '/input/path/2')
  t.equal(missing(erasing('/result/token')), undefined)
})
