import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { logFiles } from '#dist/analysis/logs/files.js'
import { readLogs } from '#dist/analysis/logs/read.js'
import { splitterFor } from '#dist/analysis/logs/split.js'
import { tempFolder } from '../support/files.js'
import { event, lines } from './events.js'

async function read(content) {
  const file = join(tempFolder({ log: content }), 'log')
  const [ids, damage] = [[], []]
  const damaged = ({ place, problem }) => damage.push(`${place.slice(file.length)} ${problem.split(':')[0]}`)
  for await (const batch of readLogs([file], { damaged })) for (const { id } of batch) ids.push(id)
  return { ids: ids.join(''), damage }
}

const events = [...'abc'].map((id) => event(id, { text: 'é}]"\\{\n' }, true))
const [a, b, c] = events.map((it) => JSON.stringify(it))

t.test('each format, plain and gzipped', async (t) => {
  const formats = {
    lines: `${a}\n${b}\n${c}`,
    windows: `\ufeff${a}\r\n\r\n${b}\r\n${c}\r\n`,
    array: `[${a},${b},${c}]`,
    arrays: `[${a}][]\n[${b},${c}]\n`,
    indented: JSON.stringify(events, null, 2),
    pretty: events.map((it) => JSON.stringify(it, null, 2)).join('\n'),
    mixed: `[INFO] starting {now}\n${a}\n{"msg":"Sent response.","decision_id":"x"}\nopa-1  | ${b}\n3\n${c}\n`,
  }
  for (const [name, text] of Object.entries(formats)) {
    for (const content of [text, gzipSync(text)])
      t.same(await read(content), { ids: 'abc', damage: [] }, name)
  }
  t.equal((await read(Buffer.concat([gzipSync(`[${a}]`), gzipSync(`[${b}]`)]))).ids, 'ab')
  t.same(await read(''), { ids: '', damage: [] })
})

t.test('a chunk may end anywhere', async (t) => {
  for (const bytes of [Buffer.from(`[${a},${b}]`), Buffer.from(`${a}\n${b}`)]) {
    const splitter = splitterFor(bytes)
    const pieces = [...[...bytes].flatMap((byte) => [...splitter.push(Buffer.of(byte))]), ...splitter.end()]
    t.same(
      pieces.map(({ text }) => text),
      [a, b],
    )
  }
})

t.test('damage is reported with its line, and the rest is read', async (t) => {
  t.same(await read(`${a}\n${b.slice(0, 30)}\n${c}\n${a.slice(0, 5)}`), {
    ids: 'ac',
    damage: [':2 torn', ':4 torn'],
  })
  t.same(await read(`${a.slice(20)}\n${b}\n`), { ids: 'b', damage: [':1 torn'] })
  t.same(await read(`[${a},${b.slice(0, 30)}\n[${c}]`), { ids: 'ac', damage: [':1 torn'] })
  t.same(await read(`[${a},`), { ids: 'a', damage: [':1 torn'] })
  t.same(await read(gzipSync(lines(events)).subarray(0, -4)), {
    ids: 'abc',
    damage: [' broken gzip, read up to there'],
  })
})

t.test('which files are read', async (t) => {
  const names = ['d.jsonl', 'd.jsonl.1', 'd.jsonl.2.gz', 'd.jsonl.10']
  const folder = tempFolder(Object.fromEntries([...names, 'd.jsonl.lock'].map((name) => [name, ''])))
  const paths = names.map((name) => join(folder, name))
  const config = { decision_logs: { file: paths[0] } }
  t.same(logFiles(config, []), paths)
  t.same(logFiles(config, [paths[1], paths[1]]), [paths[1]])
  t.equal(logFiles(config, [folder, paths[0]]).length, 5)
  t.throws(() => logFiles(config, [join(folder, 'absent')]), /absent: no such file/)
  t.throws(() => logFiles({ decision_logs: {} }, []), /there is no decision log/)
})
