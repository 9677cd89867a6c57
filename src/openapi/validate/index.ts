import type { Config } from '../../config/schema.js'
import type { Incoming } from '../../request/types.js'
import type { Match, Operation, Validated } from '../types.js'
import { type BodyResult, readBody } from './body.js'
import { brokenSchema, Findings } from './findings.js'
import { bodyRules } from './media.js'
import { checkHeaderRules, pairRules, readPairRules, readPath, rulesIn } from './parameters.js'
import { parameterSecrets } from './secrets.js'

export { parameterSecrets }

function makePlan(operation: Operation, { limits: { depth } }: Config) {
  try {
    return {
      path: rulesIn(operation, 'path', depth),
      headers: rulesIn(operation, 'header', depth),
      query: pairRules(operation, 'query', depth),
      cookies: pairRules(operation, 'cookie', depth),
      body: bodyRules(operation),
    }
  } catch (error) {
    throw brokenSchema(error)
  }
}

const plans = new WeakMap<Operation, ReturnType<typeof makePlan>>()

/** Checks a request against its operation and types its values. Gives no promise unless it reads a body. */
export function validateRequest(
  match: Match,
  request: Incoming,
  config: Config,
): Validated | Promise<Validated> {
  let plan = plans.get(match.operation)
  if (!plan) {
    plan = makePlan(match.operation, config)
    plans.set(match.operation, plan)
  }
  const findings = new Findings()
  const params = readPath(plan.path, match, findings)
  const query = readPairRules(plan.query, request.query, findings).values
  const cookies = readPairRules(plan.cookies, request.cookies, findings).values
  checkHeaderRules(plan.headers, request.head, findings)

  const finish = ({ bodyState, body, bodyText, secrets: inBody }: BodyResult): Validated => {
    findings.throwIfAny()
    const inParameters = parameterSecrets(match)
    const secrets = inBody.length > 0 ? [...inParameters, ...inBody] : inParameters
    return { params, query, cookies, bodyState, body, bodyText, secrets }
  }
  const body = readBody(plan.body, request.head, config, findings)
  return body instanceof Promise ? body.then(finish) : finish(body)
}
