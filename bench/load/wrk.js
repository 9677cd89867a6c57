import { join } from 'node:path'
import { writeFiles } from '../../test/support/files.js'
import { run } from '../../test/support/process.js'
import { cores, folder, program } from './rig.js'

/** Writes a wrk script that sends these requests in turn, as POSTs if there is a body. */
export function script(name, requests, body) {
  writeFiles(folder, {
    [`${name}.txt`]: requests.map(({ path, token }) => `${path} ${token}\n`).join(''),
    [`${name}.lua`]: `
      local requests, at = {}, 0
      local body = ${body ? `[==[${body}]==]` : 'nil'}
      function init()
        for line in io.lines([==[${join(folder, `${name}.txt`)}]==]) do
          local path, token = line:match("(%S+) (%S+)")
          local headers = {Host = wrk.headers.Host, Authorization = "Bearer " .. token}
          headers["Content-Type"] = body and "application/json"
          requests[#requests + 1] = wrk.format(body and "POST" or "GET", path, headers, body)
        end
      end
      function request()
        at = at % #requests + 1
        return requests[at]
      end
      function done(summary, latency)
        local e = summary.errors
        print(string.format("RESULT %d %d %d %d %d", summary.requests, summary.duration, latency:percentile(99),
          e.status, e.connect + e.read + e.write + e.timeout))
      end`,
  })
  return join(folder, `${name}.lua`)
}

/** One run over 32 connections. A single failed or wrongly answered request fails it. */
export async function wrk(url, scriptFile, seconds, { refused = false } = {}) {
  const args = ['-t1', '-c32', `-d${seconds}s`, '--timeout', '10s', '-s', scriptFile, url]
  const { stdout, stderr } = await run('taskset', ['-c', cores.load, program('wrk'), ...args])
  const [count, micros, p99, non2xx, broken] = /RESULT (.*)/.exec(stdout)?.[1].split(' ').map(Number) ?? []
  if (!count || broken || non2xx !== (refused ? count : 0))
    throw new Error(`the run failed:\n${stdout}${stderr}`)
  return { count, rate: count / (micros / 1e6), p99: p99 / 1000 }
}
