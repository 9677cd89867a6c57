import type { RegoModule } from '../../bundle/rego.js'
import type { Scratch } from '../../bundle/scratch.js'
import { type Selection, selecting } from './opa.js'

export interface FileCoverage {
  readonly file: string
  readonly percent: number
  /** Ranges of lines that no test reached. */
  readonly uncovered: readonly (readonly [first: number, last: number])[]
}

export interface Coverage {
  readonly percent: number
  readonly files: readonly FileCoverage[]
}

interface Reported {
  readonly not_covered?: { start: { row: number }; end: { row: number } }[]
  readonly covered_lines?: number
  readonly not_covered_lines?: number
}

/** Rounded down, so that only all is 100. */
function percentOf(files: readonly Reported[]): number {
  const covered = files.reduce((sum, it) => sum + (it.covered_lines ?? 0), 0)
  const all = files.reduce((sum, it) => sum + (it.not_covered_lines ?? 0), covered)
  return all === 0 ? 100 : Math.floor((1000 * covered) / all) / 10
}

function rangesOf({ not_covered: spans = [] }: Reported): FileCoverage['uncovered'] {
  const ranges: [number, number][] = []
  for (const { start, end } of spans.toSorted((a, b) => a.start.row - b.start.row)) {
    const last = ranges.at(-1)
    if (last && start.row <= last[1] + 1) last[1] = Math.max(last[1], end.row)
    else ranges.push([start.row, end.row])
  }
  return ranges
}

/** The coverage of `modules` alone: OPA's total counts the tests' own lines. OPA has none after a failure. */
export async function measureCoverage(
  scratch: Scratch,
  modules: readonly RegoModule[],
  selection: Selection,
): Promise<Coverage | undefined> {
  const { stdout } = await scratch.opa(['test', '--coverage', '--format=json', ...selecting(selection)])
  if (!stdout.startsWith('{')) return undefined
  const { files = {} } = JSON.parse(stdout) as { files?: Record<string, Reported> }
  // In an archive, OPA lists a file's covered lines under one name and the rest under another.
  const byPlace = new Map<string, Reported>()
  for (const [file, part] of Object.entries(files)) {
    const place = scratch.placeOf(file)
    byPlace.set(place, { ...byPlace.get(place), ...part })
  }
  const reports = modules.map(({ place }) => ({ file: place, report: byPlace.get(place) ?? {} }))
  return {
    percent: percentOf(reports.map(({ report }) => report)),
    files: reports.map(({ file, report }) => ({
      file,
      percent: percentOf([report]),
      uncovered: rangesOf(report),
    })),
  }
}
