import { join } from 'node:path'
import t from 'tap'
import { root } from '../support/files.js'
import { authz, runIn } from './shop.js'

const policy = authz(`default allow := false
allow if { input.user in data.admins; is_open }
is_open if time.now_ns() < 100
level(user) := data.levels[user]
senior if level(input.user) > 3`)

const withTests = (tests, rules = policy) => ({
  'policy/authz.rego': rules,
  'policy/data.json': { admins: ['ada'] },
  'policy/authz_test.rego': `package httpapi.authz_test\nimport data.httpapi.authz\n${tests}\n`,
})
const test = (files, ...flags) => runIn(files, ['test', '--json', ...flags])
const outcomes = ({ tests }) =>
  tests.map((it) => `${it.name} ${it.result} ${it.opa.outcome} ${it.wasm?.outcome}`)

t.test("the example's tests pass on both engines and reach every line", async (t) => {
  const { code, report } = await test({}, '--policy', join(root, 'policies'), '--threshold', '100')
  t.equal(code, 0)
  t.ok(report.total > 10)
  t.ok(report.tests.every(({ opa, wasm }) => opa.outcome === 'pass' && wasm.outcome === 'pass'))
})

t.test('tests that replace input, data, rules, functions and built-ins run on both', async (t) => {
  const { code, report } = await test(
    withTests(`nine(_) := 9
test_builtin if authz.allow with input.user as "ada" with time.now_ns as 5
test_data if authz.allow with input as {"user": "bo"} with data.admins as ["bo"] with time.now_ns as 5
test_all_data if authz.senior with input.user as "bo" with data.levels as {"bo": 4}
test_rule if authz.allow with input.user as "ada" with authz.is_open as true
test_function if authz.senior with input.user as "bo" with authz.level as nine
test_lacking if http.send({}).ok with http.send as {"ok": true}
test_cases[name][n] if { some name in ["a", "b"]; some n in [1, 2]; print(name) }
group.test_nested if true
group["test_with space"] if true`),
  )
  t.same(
    outcomes(report).filter((it) => !it.endsWith('passed pass pass')),
    [],
  )
  t.equal(report.passed, 9)
  t.equal(code, 0)
})

t.test('failures, errors, repeated names and skips', async (t) => {
  const files = withTests(`test_twice if true
test_twice if { print("why"); false }
test_twice if true
test_cases[name] if { some name, n in {"good": 1, "bad": 2}; n == 1 }
both := 1
both := 2
test_conflict if both == 1
todo_test_later if false
test_takes(argument) if argument`)
  const { code, report } = await test(files)
  t.equal(code, 1)
  t.same(outcomes(report), [
    'test_twice passed pass pass',
    'test_twice#01 failed fail fail',
    'test_twice#02 passed pass pass',
    'test_cases failed fail fail',
    'test_conflict failed error error',
    'todo_test_later skipped skip undefined',
    'test_takes failed error not_run',
  ])
  const { stdout } = await runIn(files, ['test', '--run', 'twice|cases'])
  t.match(stdout, /^failed +test_twice#01 +fail +fail +policy\/authz_test.rego:4$/m)
  t.match(stdout, /print: why/)
  t.match(stdout, /the case bad fails/)
  t.match(stdout, /4 tests on OPA and Wasm: 2 passed, 2 failed\. OPA gives no coverage after a failure/)
})

t.test('a disagreement fails', async (t) => {
  // Our clock has the precision of a millisecond, and OPA's is finer.
  const fine = 'fine if time.now_ns() % 1000000 != 0\ntest_clock if fine\ntest_clock_again if fine'
  const { code, report } = await test(withTests(fine))
  t.equal(code, 1)
  t.match(outcomes(report).join(), 'disagreed pass fail')
})

t.test('a test that needs a server-only built-in is said to have run on OPA alone', async (t) => {
  const files = withTests('test_a if json.verify_schema({})[0]\ntest_b if not authz.allow')
  const { code, stdout } = await runIn(files, ['test'])
  t.equal(code, 0)
  t.match(stdout, /Wasm: it calls json.verify_schema, which the Wasm engine lacks/)
  t.match(stdout, /1 passed, 1 passed on OPA only/)
})

t.test('a mock does not hide that the engine cannot load the policy', async (t) => {
  const files = withTests(
    'test_a if authz.allow with opa.runtime as {"a": true}',
    authz('allow if opa.runtime().a'),
  )
  t.match(await test(files), { code: 1, report: { passed: 1, problems: [/calls opa.runtime/] } })
  t.equal((await test(files, '--no-wasm')).code, 0)
})

t.test("coverage counts the policy's lines alone, and can gate", async (t) => {
  const files = withTests('test_a if authz.a', authz('a if true\nb if input.b'))
  const { code, report } = await test(files, '--threshold', '51')
  t.equal(code, 1)
  t.same(report.coverage, {
    percent: 50,
    files: [{ file: 'policy/authz.rego', percent: 50, uncovered: [[3, 3]] }],
  })
})

t.test('no tests is a failure, and bad input is bad usage', async (t) => {
  t.match(await test(withTests('')), { code: 1, report: { problems: [/No test ran/] } })
  t.match(await test(withTests('test_a if nothing(1)')), {
    code: 2,
    stderr: /^opagate: \S+policy\/authz_test.rego:3: /,
  })
  t.match(await test(withTests('test_a if {')), {
    code: 2,
    stderr: /^opagate: \S+policy\/authz_test.rego:\d: /,
  })
  t.match(await test(withTests('test_a if true'), '--run', '('), { code: 2, stderr: /^opagate: --run/ })
  t.match(await test(withTests(''), '--threshold', 'most'), { code: 2, stderr: /--threshold/ })
  t.match(await test(withTests(''), '--test-timeout', '0s'), { code: 2, stderr: /--test-timeout/ })
})
