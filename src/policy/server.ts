import { entrypointsOf } from '../bundle/compile.js'
import type { Config } from '../config/schema.js'
import { describeError, LoadError } from '../fault.js'
import { isJsonObject, type Json, stringifyJson } from '../json/value.js'
import type { Log } from '../log.js'
import type { Refusal } from '../refusal.js'
import { engineUnavailable, policyError, timeLimitError } from './failure.js'
import { bodyOf, dataPath, describeReply, evaluateUnlogged, hasRule, member } from './server/api.js'
import { type Client, openClient } from './server/client.js'
import { Overdue, type Reply } from './server/exchange.js'
import { watchHealth } from './server/health.js'
import { trackRules } from './server/rules.js'
import type { Engine, Evaluation, Revisions } from './types.js'

const decisionPath = (entrypoint: string) => `${dataPath(entrypoint)}?provenance=true`

function toRevisions(bundles: Json | undefined): Revisions {
  const entries = Object.entries(isJsonObject(bundles) ? bundles : {})
  return Object.fromEntries(
    entries.map(([name, it]) => [name, { revision: String(member(it, 'revision') ?? '') }]),
  )
}

/** Only OPA's own 500 is the policy's fault. Any other answer means that the policy was never asked. */
function toFailure(reply: Reply, client: Client): Refusal {
  if (reply.status === 500 && bodyOf(reply)?.code) return policyError(describeReply(reply))
  return engineUnavailable(`OPA at ${client.shown} gave no decision: ${describeReply(reply)}`)
}

async function warnIfEmpty(client: Client, entrypoint: string, log: Log): Promise<void> {
  if ((await hasRule(client, entrypoint).catch(() => undefined)) !== false) return
  log.warn(
    `OPA at ${client.shown} has no rule at ${entrypoint}, so every request is denied. Load the policy, or set \`entrypoint\`.`,
  )
}

/** Asks the OPA server at `opa_url`, which need not be up yet. */
export async function createServerEngine(config: Config, log?: Log): Promise<Engine> {
  const { opa_url, entrypoint, limits } = config
  if (!opa_url)
    throw new LoadError('opa_url', 'no OPA server is named', 'Set `opa_url`, or pass `--opa-url`.')
  const client = openClient(opa_url, config.opa_token)
  const rules = trackRules(client, entrypointsOf(config).optional, log)
  const health = await watchHealth(client, log, async (ready, wasReady) => {
    rules.serverReady = ready
    if (ready) await Promise.all([rules.confirm(), !wasReady && log && warnIfEmpty(client, entrypoint, log)])
  })
  const configuredPath = decisionPath(entrypoint)
  let bundles: Revisions = {}
  let bundlesText: string | undefined
  let last: { readonly text: string; readonly evaluation: Evaluation } | undefined

  function noteRevisions(reported: Json | undefined): void {
    const text = JSON.stringify(reported)
    if (text === bundlesText) return
    bundlesText = text
    bundles = toRevisions(reported)
    rules.doubt()
  }

  /** Without decision ids, one answer is often the same text as the last, which need not be parsed again. */
  function read(reply: Reply): Evaluation {
    if (reply.status !== 200 || reply.text !== last?.text)
      last = { text: reply.text, evaluation: parse(reply) }
    if (last.evaluation.result === undefined && !health.ready())
      throw engineUnavailable(`OPA at ${client.shown} is not ready`)
    return last.evaluation
  }

  function parse(reply: Reply): Evaluation {
    const body = reply.status === 200 ? bodyOf(reply) : undefined
    if (!body) throw toFailure(reply, client)
    const { result, decision_id, provenance } = body
    noteRevisions(member(provenance, 'bundles'))
    return {
      result,
      resultText: result === undefined ? undefined : stringifyJson(result),
      bundles,
      decisionId: typeof decision_id === 'string' ? decision_id : undefined,
    }
  }

  function fail(error: unknown): never {
    if (error instanceof Overdue && health.ready()) throw timeLimitError(limits.evaluation)
    throw engineUnavailable(`OPA at ${client.shown} is out of reach: ${describeError(error)}`)
  }

  const ask = (path: string, input: string) =>
    client.ask(path, `{"input":${input}}`, limits.evaluation).then(read, fail)

  /** A mask's input is an event that is not yet masked, which the server should not log as a decision. */
  async function askAside(path: string, input: string): Promise<Evaluation> {
    const answer = await evaluateUnlogged(client, path, input, limits.evaluation).catch(fail)
    if (!answer || !health.ready()) return ask(decisionPath(path), input)
    const { result } = answer
    return { result, resultText: result === undefined ? undefined : stringifyJson(result), bundles }
  }

  return {
    kind: 'server',
    get bundles() {
      return bundles
    },
    evaluate: (input, options) =>
      options?.entrypoint === undefined ? ask(configuredPath, input) : askAside(options.entrypoint, input),
    has: rules.has,
    confirm: rules.confirm,
    ready: health.ready,
    close() {
      health.stop()
      return client.close()
    },
  }
}
