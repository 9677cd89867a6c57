import { join } from 'node:path'
import t from 'tap'
import { opaBuild, saved } from '../support/bundles.js'
import { tempFolder } from '../support/files.js'
import { freePort } from '../support/http.js'
import { opagate } from '../support/process.js'

const rego = `package httpapi.authz

answer := input.n

answer := 0 if input.clash

answer := time.now_ns() if input.clock
`
const entrypoint = 'httpapi/authz/answer'
const policy = saved(await opaBuild({ 'authz.rego': rego }, ['-t', 'wasm', '-e', entrypoint]))
const evaluate = (stdin, args = ['--input', '-']) =>
  opagate(['eval', '--policy', policy, '--entrypoint', entrypoint, ...args], { stdin })

t.jobs = 3

t.test('a line for each input, and exit 1 if any failed', async (t) => {
  const { code, stdout } = await evaluate('{"n":9007199254740993}\r\n\r\n{}\n{"n":1,"clash":true}\n{"n":"é"}')
  const [exact, none, failed, last, end] = stdout.split('\n')
  t.strictSame([exact, none, last, end], ['{"result":9007199254740993}', '{}', '{"result":"é"}', ''])
  t.match(JSON.parse(failed), { error: { code: 'policy_error', message: /conflict/ } })
  t.equal(code, 1)
})

t.test('one value over several lines, from a file', async (t) => {
  const file = join(tempFolder({ 'in.json': '\ufeff{\n  "n": false\n}\n' }), 'in.json')
  t.match(await evaluate('', ['--input', file, '--json']), { code: 0, stdout: /^\{"result":false\}\n$/ })
})

t.test('--now', async (t) => {
  const at = (time) => evaluate('{"clock":true}', ['--input', '-', '--now', time])
  t.equal((await at('2030-01-01T01:00:00.000000001+01:00')).stdout, '{"result":1893456000000000001}\n')
  t.match(await at('2030-02-30T00:00:00Z'), { code: 2, stderr: /--now: .*RFC 3339/ })
})

t.test('broken input is named by its line, before anything is evaluated', async (t) => {
  t.match(await evaluate('{}\n\n{"n":}\n'), { code: 2, stdout: /^$/, stderr: /stdin:3: broken JSON/ })
  t.match(await evaluate('{\n"n": 1,\n}\n'), { code: 2, stderr: /stdin:3: broken JSON/ })
  t.match(await evaluate('\n'), { code: 2, stderr: /no input/ })
})

t.test('a server that is down', async (t) => {
  const args = ['eval', '--opa-url', `http://127.0.0.1:${await freePort()}`, '--input', '-']
  t.match(await opagate(args, { stdin: '{}' }), { code: 1, stdout: /^\{"error":\{"code":"unavailable"/ })
})
