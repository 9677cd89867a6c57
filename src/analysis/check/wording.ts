import { distance } from 'fastest-levenshtein'
import { nearestName } from '../../fault.js'
import type { Step } from './outline.js'

export function pathText(root: string, path: readonly Step[]): string {
  const stepText = (step: Step) =>
    step === null ? '[_]' : /^[a-z_]\w*$/i.test(`${step}`) ? `.${step}` : `[${JSON.stringify(step)}]`
  return root + path.map(stepText).join('')
}

export function listed(names: readonly string[], most = 8): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '')
}

/** The name that `wrong` is a slip of the keyboard for: closer than `nearestName` asks. */
export function slipFor(wrong: string, known: Iterable<string>): string | undefined {
  const nearest = nearestName(wrong, known)
  const isClose =
    nearest && distance(wrong.toLowerCase(), nearest.toLowerCase()) <= (wrong.length > 4 ? 2 : 1)
  return isClose ? nearest : undefined
}
