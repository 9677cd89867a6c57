import { distance } from 'fastest-levenshtein'
import { Refusal } from './refusal.js'

/** A fault in what the user gave us to load. Commands print its message, without a stack, and exit 2. */
export class LoadError extends Error {
  override readonly name = 'LoadError'

  constructor(
    /** A file with its line where known, a URL, or a config key. */
    readonly place: string,
    readonly problem: string,
    readonly remedy: string,
  ) {
    super(`${place}: ${problem}\n${remedy}`)
  }
}

/** The text of anything thrown, for a message to the operator. */
export function describeError(thrown: unknown): string {
  if (thrown instanceof Refusal) return thrown.reason ?? thrown.detail
  if (thrown instanceof AggregateError && !thrown.message) return describeError(thrown.errors[0])
  return thrown instanceof Error ? thrown.message : String(thrown)
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code
  return typeof code === 'string' ? code : undefined
}

/** The known name that `wrong` most likely stands for, if any is close. */
export function nearestName(wrong: string, known: Iterable<string>): string | undefined {
  let nearest: string | undefined
  let best = Math.max(2, Math.floor(wrong.length / 3)) + 1
  for (const name of known) {
    const edits = distance(wrong.toLowerCase(), name.toLowerCase())
    if (edits < best) [nearest, best] = [name, edits]
  }
  return nearest
}
