import { readFileSync } from 'node:fs'
import { Pool } from 'undici'
import { requests } from '../load/workload.js'

const perSecond = 500
const mix = { 200: requests({ count: 400 }), 403: requests({ count: 100, tenant: () => 'another' }) }

export const loggedIds = (file) => new Set(readFileSync(file, 'utf8').match(/(?<="decision_id":")[^"]+/g))

/** Steady requests, of which every fifth must be denied. `answers` holds what became of each. */
export function startTraffic(url, headers) {
  const pool = new Pool(url, { connections: 32 })
  const answers = []
  const open = new Set()

  async function ask(number) {
    const wanted = number % 5 === 0 ? 403 : 200
    const { path, token } = mix[wanted][Math.floor(number / 5) % mix[wanted].length]
    const answer = { sentAt: performance.now(), wanted }
    try {
      const reply = await pool.request({
        method: 'GET',
        path,
        headers: { authorization: `Bearer ${token}`, ...headers },
      })
      await reply.body.dump()
      Object.assign(answer, { status: reply.statusCode, id: reply.headers['x-opagate-decision-id'] })
    } catch (error) {
      answer.error = error.code
    }
    answers.push({ ...answer, endedAt: performance.now() })
  }

  const startedAt = performance.now()
  let sent = 0
  const timer = setInterval(() => {
    while (sent < ((performance.now() - startedAt) * perSecond) / 1000) {
      const asking = ask(sent++).then(() => open.delete(asking))
      open.add(asking)
    }
  }, 5)

  return {
    answers,
    async stop() {
      clearInterval(timer)
      await Promise.all(open)
      await pool.close()
    },
  }
}
