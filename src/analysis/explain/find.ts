import { LoadError } from '../../fault.js'
import type { Logged } from '../logs/event.js'
import { type Damage, readLogs } from '../logs/read.js'

/** The first event with this id. Only lines that hold the id are parsed. */
export async function findDecision(
  id: string,
  files: readonly string[],
  onProgress: (file: string) => void,
): Promise<Logged> {
  let damage: Damage | undefined
  const reading = {
    // JSON may spell any other character in several ways.
    containing: /^[\w-]*/.exec(id)?.[0],
    damaged(found: Damage) {
      damage ??= found
    },
  }
  for (const file of files) {
    for await (const batch of readLogs([file], reading)) {
      for (const logged of batch) if (logged.id === id) return logged
      onProgress(file)
    }
  }
  const unread = damage ? `; ${damage.place} may have held it, but is ${damage.problem}` : ''
  throw new LoadError(
    files.length > 3 ? `${files[0]} and ${files.length - 1} more` : files.join(', '),
    `there is no decision ${id}${unread}`,
    "Take the id from the reply's x-opagate-decision-id, and name further logs after it.",
  )
}
