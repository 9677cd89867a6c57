import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { authz, runIn } from '../analysis/shop.js'
import { root } from '../support/files.js'

t.test("the manual's redaction spares only callers who hold the role", async (t) => {
  const [, rules] = /```rego\n([^`]*)```/.exec(readFileSync(join(root, 'docs/proxy.md'), 'utf8'))
  const callers = [{ roles: ['finance'] }, { roles: ['sales'] }, {}].map((claims) => ({ auth: { claims } }))
  const files = {
    'policy/authz.rego': authz(rules),
    'inputs.jsonl': [...callers, {}].map((input) => JSON.stringify(input)).join('\n'),
  }
  const { stdout } = await runIn(files, ['eval', '--input', 'inputs.jsonl'])
  const lines = stdout.trim().split('\n')
  t.same(
    lines.map((line) => JSON.parse(line).result.redact.length),
    [0, 1, 1, 1],
  )
})
