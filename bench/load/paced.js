// Sends 1,000 requests a second whatever the answers do, and prints the median and p99 latency in ms.
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Pool } from 'undici'

const [url, requestsFile, seconds] = process.argv.slice(2)
const requests = readFileSync(requestsFile, 'utf8').trim().split('\n')
const pool = new Pool(url, { connections: 32 })

async function timed(line) {
  const [path, token] = line.split(' ')
  const sentAt = performance.now()
  const { statusCode, body } = await pool.request({
    method: 'GET',
    path,
    headers: { authorization: `Bearer ${token}` },
  })
  await body.dump()
  if (statusCode !== 200) throw new Error(`${url} answered ${statusCode}`)
  return performance.now() - sentAt
}

// The first second warms this client up and is not counted.
const answers = []
const startedAt = performance.now()
while (answers.length < (Number(seconds) + 1) * 1000) {
  while (answers.length < performance.now() - startedAt)
    answers.push(timed(requests[answers.length % requests.length]))
  await sleep(1)
}
const times = (await Promise.all(answers)).slice(1000).sort((a, b) => a - b)
console.log(JSON.stringify({ p50: times[times.length >> 1], p99: times[Math.floor(times.length * 0.99)] }))
await pool.close()
