import { join } from 'node:path'
import t from 'tap'
import { checkConfig } from '#dist/config/check.js'
import { loadCatalog } from '#dist/openapi/catalog.js'
import { openCatalog } from '#dist/openapi/live.js'
import { problemsOf } from '#dist/openapi/problems.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { documentWith } from '../support/gateway.js'
import { freePort, sendJson, startServer } from '../support/http.js'
import { until } from '../support/wait.js'

const named = (operationId) => ({ get: { operationId } })

function open(t, config, signal) {
  const seen = { ids: [], logs: [] }
  const keep = (message) => seen.logs.push(message)
  const activate = ({ operations: [{ id }] }) => {
    if (id === 'unwanted') throw new Error('turned down')
    seen.ids.push(id)
  }
  const opening = openCatalog(checkConfig(config), {
    log: { info: keep, warn: keep, error: keep },
    signal,
    activate,
  })
  t.teardown(() =>
    opening.then(
      (live) => live.close(),
      () => {},
    ),
  )
  return { ...seen, opening, logged: (pattern) => until(() => seen.logs.some((it) => pattern.test(it))) }
}

t.test('every file is watched, and only a good change is activated', async (t) => {
  const folder = tempFolder({
    'api.json': documentWith({ '/a': { $ref: 'a.json' } }),
    'a.json': named('one'),
  })
  const { opening, ids, logs } = open(t, { openapi: join(folder, 'api.json') })
  const live = await opening
  writeFiles(folder, { 'a.json': named('two') })
  await until(() => ids.length === 2)
  for (const content of [named('two'), '{"get": [', '', named('unwanted')]) {
    writeFiles(folder, { 'a.json': content })
    await live.reload()
  }
  t.same(ids, ['one', 'two'])
  t.match(logs, [
    /reloaded/,
    /keeping the last good.*a\.json:1: broken JSON/,
    /keeping the last good.*a\.json: it is empty/,
    /keeping the last good.*turned down/,
  ])

  writeFiles(folder, { 'api.json': documentWith({ '/a': { $ref: 'later.json' } }) })
  await live.reload()
  writeFiles(folder, { 'later.json': named('three') })
  await until(() => ids.at(-1) === 'three')
})

t.test('a file that is empty from the start is no fault', async (t) => {
  const get = { operationId: 'one', parameters: [{ name: 'n', in: 'query', schema: { $ref: 'n.yaml' } }] }
  const folder = tempFolder({ 'api.json': documentWith({ '/a': { get } }), 'n.yaml': '# To do' })
  const [operation] = (await loadCatalog(checkConfig({ openapi: join(folder, 'api.json') }))).operations
  t.same(problemsOf(operation), [])
})

t.test('a URL is waited for, then polled', async (t) => {
  const port = await freePort()
  const openapi = `http://me:secret@127.0.0.1:${port}/api.json?key=secret`
  const { opening, ids, logs, logged } = open(t, { openapi, openapi_poll: '20ms' })
  await logged(/waiting for .*ECONNREFUSED/)
  const answers = [503, 'one', 'one', 500, 'one', 'two']
  const authorizations = new Set()
  await startServer(
    t,
    (request, response) => {
      const answer = answers.length > 1 ? answers.shift() : answers[0]
      authorizations.add(request.headers.authorization)
      sendJson(response, documentWith({ '/a': named(answer) }), Number(answer) || 200)
    },
    port,
  )
  await opening
  await until(() => ids.length === 2)
  t.same(ids, ['one', 'two'])
  t.same([...authorizations], [`Basic ${btoa('me:secret')}`])
  t.notMatch(logs.join(), /secret/)
})

t.test('waiting ends with the signal, or with an answer that will not change', async (t) => {
  const { url } = await startServer(t, (request, response) =>
    sendJson(response, {}, Number(request.url.slice(1))),
  )
  const stopping = new AbortController()
  const { opening, logged } = open(t, { openapi: `${url}/503` }, stopping.signal)
  await logged(/answered 503/)
  stopping.abort()
  await t.rejects(opening, { name: 'AbortError' })
  await t.rejects(open(t, { openapi: `${url}/404` }).opening, { name: 'LoadError', message: /answered 404/ })
})
