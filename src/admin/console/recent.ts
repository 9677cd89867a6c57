import { type Held, Ring } from './ring.js'
import { outcomes, Timeline } from './timeline.js'
import { Undocumented } from './undocumented.js'

export const ringLines = 1000
const ringBytes = 2 * 1024 * 1024
const longestLine = 128 * 1024

// These cannot occur inside a JSON string, where quotes are escaped, and nothing follows `custom` in a line.
const outcomeMark = '{"version":1,"outcome":"'
const shadowMark = ',"shadow":{"outcome":"'
const undocumentedCode = /refused","code":"(?:(unknown_operation)|method_not_allowed)"/y

const initials = outcomes.map((outcome) => outcome.charCodeAt(0))
const refused = outcomes.indexOf('refused')

/** An event without its input and result. */
function shortened(line: string): string {
  const head = line.slice(0, line.indexOf(',"path":"', line.indexOf('},"decision_id":')))
  return `${head},"too_large":true${line.slice(line.lastIndexOf(',"timestamp":"'))}`
}

/**
 * What the console remembers of the decision log. Each outcome has its own ring, and so have the shadow
 * policy's disagreements, so that a stream of allowed requests cannot wash a denial away.
 */
export class Recent {
  readonly timeline = new Timeline()
  readonly undocumented = new Undocumented()
  private readonly rings = outcomes.map(() => new Ring(ringLines, ringBytes))
  private readonly disagreements: Ring | undefined
  private serial = 0

  constructor({ shadow }: { shadow: boolean }) {
    this.disagreements = shadow ? new Ring(ringLines, ringBytes) : undefined
  }

  /** Runs for every request, so it only looks at the line's end and copies it. */
  readonly observe = (line: string): void => {
    const at = line.lastIndexOf(outcomeMark) + outcomeMark.length
    const outcome = initials.indexOf(line.charCodeAt(at))
    if (at < outcomeMark.length || outcome === -1) return
    const now = Date.now()
    this.timeline.add(outcome, now)
    if (outcome === refused) this.noteUndocumented(line, at, now)
    const kept = line.length > longestLine ? shortened(line) : line
    if (kept.length > longestLine) return
    this.rings[outcome]?.add(++this.serial, kept)
    if (this.disagreements && line.includes(shadowMark, at)) this.disagreements.add(this.serial, kept)
  }

  private noteUndocumented(line: string, at: number, now: number): void {
    undocumentedCode.lastIndex = at
    const found = undocumentedCode.exec(line)
    if (found) this.undocumented.add(line, found[1] ? 'unknown_operation' : 'method_not_allowed', now)
  }

  /** Newest first: of one outcome, of `shadow` for the disagreements, or with `''` all. */
  held(kind: string): Held[] {
    const own = kind === 'shadow' ? this.disagreements : this.rings[outcomes.indexOf(kind as never)]
    const bySerial = new Map<number, Held>()
    for (const ring of kind === '' ? [...this.rings, this.disagreements] : [own]) {
      for (const held of ring?.held() ?? []) bySerial.set(held.serial, held)
    }
    return [...bySerial.values()].sort((one, other) => other.serial - one.serial)
  }
}
