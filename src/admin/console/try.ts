import type { IncomingMessage } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Config } from '../../config/schema.js'
import { describeError } from '../../fault.js'
import { parseJson } from '../../json/parse.js'
import { isJsonObject, stringifyJson } from '../../json/value.js'
import { parseDecision } from '../../policy/decision.js'
import type { Engine } from '../../policy/types.js'
import { readCapped } from '../../service/body.js'
import { json, type Reply, type Route, refuse } from '../server.js'
import type { GatewayView } from '../types.js'

const mostBytes = 256 * 1024

/** After a try, the thread is left to requests for this many times as long. */
const restFactor = 4

/** A page elsewhere can send JSON only after a preflight, which is refused. Browsers also say who asks. */
function isCrossSite({ headers }: IncomingMessage): boolean {
  if (headers['sec-fetch-site'] !== undefined) return headers['sec-fetch-site'] !== 'same-origin'
  return headers.origin !== undefined && headers.origin.replace(/^https?:\/\//, '') !== headers.host
}

async function decide(engine: Engine, input: string, time: number) {
  const started = performance.now()
  let result: string | undefined
  let verdict: object
  let { bundles } = engine
  try {
    const evaluation = await engine.evaluate(input, { nowNs: BigInt(time) * 1_000_000n })
    result = evaluation.resultText
    bundles = evaluation.bundles
    const { allow, reasons = [], http_status = 403 } = parseDecision(evaluation.result)
    verdict = allow ? { outcome: 'allowed', reasons } : { outcome: 'denied', status: http_status, reasons }
  } catch (error) {
    verdict = { outcome: 'error', reasons: [describeError(error)] }
  }
  return { ...verdict, result, bundles, durationNs: (performance.now() - started) * 1e6 }
}

/** Asks the live policy about an input. It goes to the engine alone: no event, no count, no upstream. */
export function tryRoute({ limits }: Config, view: GatewayView): Route {
  let busy = false
  let restUntil = 0

  async function run(body: Buffer, time: number): Promise<Reply> {
    let input: string
    try {
      // A body may be `limits.depth` deep, and sits inside the input.
      const value = parseJson(body.toString(), { strict: true, depth: limits.depth + 1 })
      if (!isJsonObject(value)) return refuse({ status: 400, detail: 'The input must be a JSON object.' })
      input = stringifyJson(value)
    } catch (error) {
      return refuse({ status: 400, detail: `The input is not valid JSON: ${describeError(error)}.` })
    }
    const engine = view.engine()
    if (!engine) return refuse({ status: 503, detail: 'No policy is loaded yet.' })
    return json(await decide(engine, input, time))
  }

  async function inTurn(body: Buffer, time: number | undefined): Promise<Reply> {
    if (busy) return refuse({ status: 429, detail: 'Another try is running.' }, { 'retry-after': '1' })
    busy = true
    await sleep(Math.max(0, restUntil - performance.now()), undefined, { ref: false })
    const started = performance.now()
    return run(body, time ?? Date.now()).finally(() => {
      restUntil = performance.now() + (performance.now() - started) * restFactor
      busy = false
    })
  }

  return {
    guard: 'token',
    method: 'POST',
    async answer(request, query) {
      if (isCrossSite(request))
        return refuse({ status: 403, detail: 'Only the console itself may ask this.' })
      if (!/^application\/json\s*(;|$)/i.test(request.headers['content-type'] ?? '')) {
        return refuse({ status: 415, detail: 'Send the input as application/json.' })
      }
      const time = query.has('time') ? Date.parse(query.get('time') as string) : undefined
      if (Number.isNaN(time)) return refuse({ status: 400, detail: '`time` must be an RFC 3339 time.' })
      const body = await readCapped(request.iterator({ destroyOnReturn: false }), mostBytes)
      if (body) return inTurn(body, time)
      request.resume()
      return refuse({ status: 413, detail: `The input is over ${mostBytes / 1024} KiB.` })
    },
  }
}
