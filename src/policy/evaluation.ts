import { type Json, stringifyJson } from '../json/value.js'
import type { Evaluation, Revisions } from './types.js'

export function evaluationOf(result: Json | undefined, bundles: Revisions): Evaluation {
  return { result, resultText: result === undefined ? undefined : stringifyJson(result), bundles }
}
