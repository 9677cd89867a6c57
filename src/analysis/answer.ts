import { describeError } from '../fault.js'
import { type Json, stringifyJson } from '../json/value.js'
import { parseDecision } from '../policy/decision.js'
import type { Decision, Engine } from '../policy/types.js'

/** What a policy made of one input. */
export interface Answer {
  readonly outcome: 'allowed' | 'denied' | 'error'
  /** The policy's own, or the error's cause. */
  readonly reasons: readonly string[]
  /** Absent after an error, and where a log holds only part of it. */
  readonly decision?: Decision
}

const failed = (thrown: unknown): Answer => ({ outcome: 'error', reasons: [describeError(thrown)] })

export function answerOf(result: Json | undefined): Answer {
  try {
    const decision = parseDecision(result)
    return { outcome: decision.allow ? 'allowed' : 'denied', reasons: decision.reasons ?? [], decision }
  } catch (thrown) {
    return failed(thrown)
  }
}

/** Asks a policy as the gateway would have at that time. */
export async function ask(engine: Engine, input: Json, nowNs: bigint): Promise<Answer> {
  try {
    return answerOf((await engine.evaluate(stringifyJson(input), { nowNs })).result)
  } catch (thrown) {
    return failed(thrown)
  }
}
