import type { Config } from '../config/schema.js'
import { type Refusal, refusals } from '../refusal.js'

/** A refusal as the client gets it: its headers as a flat list, without the length, and its body. */
export function renderRefusal(
  refusal: Refusal,
  decisionId: string,
  format: Config['errors'],
): { headers: string[]; body: string } {
  const { code, status, detail, issues } = refusal
  const body = JSON.stringify(
    format === 'envelope'
      ? { error: { code, message: detail, issues } }
      : { title: refusals[code].title, status, detail, code, decision_id: decisionId, issues },
  )
  const headers = [...refusal.headers, 'x-content-type-options', 'nosniff']
  headers.push('content-type', format === 'envelope' ? 'application/json' : 'application/problem+json')
  return { headers, body }
}

/** Joins flat header lists. A name in `first` replaces the same name in `second`, except that `vary` adds up. */
export function mergeHeaders(first: readonly string[], second: readonly string[]): string[] {
  const merged = [...first]
  for (let at = 0; at < second.length; at += 2) {
    const name = second[at] as string
    const taken = name !== 'vary' && first.some((other, index) => index % 2 === 0 && other === name)
    if (!taken) merged.push(name, second[at + 1] as string)
  }
  return merged
}
