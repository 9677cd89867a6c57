import { parseJson } from '../../json/parse.js'
import { isJsonObject, type Json } from '../../json/value.js'
import { evaluationOf } from '../evaluation.js'
import type { Evaluation, Revisions } from '../types.js'
import { bodyOf, member } from './api.js'
import type { Reply } from './exchange.js'

/** Too short for a server to change its bundles and change them back. */
const steadyMs = 100

function toRevisions(bundles: Json | undefined): Revisions {
  const entries = Object.entries(isJsonObject(bundles) ? bundles : {})
  return Object.fromEntries(
    entries.map(([name, it]) => [name, { revision: String(member(it, 'revision') ?? '') }]),
  )
}

/**
 * Reads OPA's decisions, and follows the revisions that they report.
 *
 * A brief reply, from the v0 API, costs OPA far less but names no revision and no decision id. It counts only
 * between two full replies, straight from OPA, that name the same revisions and no id.
 */
export class Answers {
  bundles: Revisions = {}
  #bundlesText: string | undefined
  /** Without decision ids, one reply is often the same text as the last, which need not be parsed again. */
  #lastFull: { readonly text: string; readonly evaluation: Evaluation } | undefined
  #lastBrief: { readonly text: string; readonly evaluation: Evaluation } | undefined
  #plainAt = Number.NEGATIVE_INFINITY
  #refusesBrief = false

  constructor(readonly changed: () => void) {}

  /** The revisions that a brief call would now start from, if one may be made. */
  steady(): Revisions | undefined {
    return !this.#refusesBrief && performance.now() - this.#plainAt < steadyMs ? this.bundles : undefined
  }

  /** Gives nothing for a reply that is not a decision. */
  full(reply: Reply): Evaluation | undefined {
    if (reply.status !== 200) return undefined
    if (reply.text !== this.#lastFull?.text) this.#lastFull = this.#parseFull(reply)
    this.#plainAt = this.#isPlain(reply) ? performance.now() : Number.NEGATIVE_INFINITY
    return this.#lastFull?.evaluation
  }

  /** Gives nothing where the call must be made again in full. `before` is what `steady` gave for it. */
  brief(reply: Reply, before: Revisions | undefined, after: Reply): Evaluation | undefined {
    if (!this.full(after) || !this.#isPlain(after) || this.bundles !== before) return undefined
    const last = this.#lastBrief
    if (reply.status === 200 && reply.text === last?.text && last.evaluation.bundles === before)
      return last.evaluation
    return this.#parseBrief(reply)
  }

  /** Of the full reply that was read last. */
  #isPlain({ direct }: Reply): boolean {
    return direct === true && this.#lastFull?.evaluation.decisionId === undefined
  }

  #parseFull(reply: Reply) {
    const body = bodyOf(reply)
    if (!body) return undefined
    const { result, decision_id, provenance } = body
    this.#noteRevisions(member(provenance, 'bundles'))
    const decisionId = typeof decision_id === 'string' ? decision_id : undefined
    return { text: reply.text, evaluation: { ...evaluationOf(result, this.bundles), decisionId } }
  }

  /** A 500 is the policy's fault, and a full call words it. Any other failure would only come again. */
  #parseBrief(reply: Reply): Evaluation | undefined {
    const { status, text } = reply
    if (status === 404 && bodyOf(reply)?.code === 'undefined_document')
      return evaluationOf(undefined, this.bundles)
    if (status !== 200) {
      this.#refusesBrief ||= status !== 500
      return undefined
    }
    try {
      this.#lastBrief = { text, evaluation: evaluationOf(parseJson(text), this.bundles) }
      return this.#lastBrief.evaluation
    } catch {
      this.#refusesBrief = true
      return undefined
    }
  }

  #noteRevisions(reported: Json | undefined): void {
    const text = JSON.stringify(reported)
    if (text === this.#bundlesText) return
    this.#bundlesText = text
    this.bundles = toRevisions(reported)
    this.changed()
  }
}
