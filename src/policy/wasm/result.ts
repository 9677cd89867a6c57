import { type Json, type JsonObject, setOwn, stringifyJson } from '../../json/value.js'
import { fromBytes } from '../builtins/value/bytes.js'
import { compareStrings, isArray, RegoObject, RegoSet, type Value } from '../builtins/value/model.js'
import { readValue } from '../builtins/value/text.js'
import { evaluationOf } from '../evaluation.js'
import { policyError } from '../failure.js'
import type { Evaluation, Revisions } from '../types.js'

const longestKept = 1024
const mostKept = 512

function keyText(key: Value): string {
  return typeof key === 'string' ? key.toWellFormed() : stringifyJson(toJson(key))
}

/** As the server writes it: sets as sorted arrays, and keys as sorted text. Frozen, since it is shared. */
function toJson(value: Value): Json {
  if (typeof value === 'string') return value.toWellFormed()
  if (value instanceof RegoSet) return toJson(value.items)
  if (isArray(value)) return Object.freeze(value.map(toJson)) as Json[]
  if (!(value instanceof RegoObject)) return value
  const object: JsonObject = {}
  const entries = value.entries.map(([key, item]) => [keyText(key), item] as const)
  for (const [key, item] of entries.sort(([a], [b]) => compareStrings(a, b)))
    setOwn(object, key, toJson(item))
  return Object.freeze(object)
}

function readResult(dump: string): Json | undefined {
  const results = readValue(fromBytes(Buffer.from(dump, 'latin1')))
  if (!(results instanceof RegoSet) || results.items.length > 1)
    throw policyError('there is no single result')
  const [only] = results.items
  const result = only instanceof RegoObject ? only.get('result') : undefined
  return result === undefined ? undefined : toJson(result)
}

/**
 * Turns the dump of a result set into an evaluation. Most policies give a few answers over and over, so the reading
 * of a short dump is kept. That skips no evaluation: the key is the policy's output.
 */
export function resultReader(bundles: Revisions): (dump: string) => Evaluation {
  const kept = new Map<string, Evaluation>()
  return (dump) => {
    const known = kept.get(dump)
    if (known) return known
    const evaluation = evaluationOf(readResult(dump), bundles)
    if (kept.size >= mostKept) kept.clear()
    if (dump.length <= longestKept) kept.set(dump, Object.freeze(evaluation))
    return evaluation
  }
}
