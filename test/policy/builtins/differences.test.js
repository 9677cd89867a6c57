import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { root } from '../../support/files.js'
import { opaAnswers, wasmAnswers } from '../../support/oracle.js'

const page = readFileSync(join(root, 'docs/builtins.md'), 'utf8')
const lines = page.split('## What still differs')[1].split('\n## ')[0].split('\n')
const rows = lines
  .filter((line) => line.startsWith('|'))
  .slice(2)
  .map((line) => {
    const [where, ...cells] = line.slice(2, -2).split(' | ')
    const [example, server, wasm] = cells.map((cell) => cell.trim().slice(1, -1).replaceAll('\\|', '|'))
    return { where: where.trim(), example, server, wasm }
  })
const casesOf = (some) => some.map(({ example }) => [example])

t.test('the table of differences says what the Wasm engine answers', async (t) => {
  t.ok(rows.length > 0)
  const answers = await wasmAnswers(casesOf(rows))
  for (const [at, { where, server, wasm }] of rows.entries()) {
    t.equal(answers[at].replace(/^(policy_error):.*/s, '$1'), wasm, where)
    t.not(wasm, server)
  }
})

t.test('and what OPA answers', async (t) => {
  const answered = rows.filter(({ server }) => server !== 'crash')
  const answers = await opaAnswers(casesOf(answered))
  for (const [at, { where, server }] of answered.entries()) t.equal(answers[at], server, where)
  for (const row of rows.filter(({ server }) => server === 'crash')) {
    await t.rejects(opaAnswers(casesOf([row])), /panic/, row.where)
  }
})
