import { regoError } from '../../bundle/compile.js'
import type { Scratch } from '../../bundle/scratch.js'
import { LoadError } from '../../fault.js'

export type Outcome = 'pass' | 'fail' | 'error' | 'skip'

/** What the real OPA made of one test. */
export interface OpaTest {
  /** Such as `data.httpapi.authz_test`. */
  readonly package: string
  /** A name that repeats has `#01`, `#02` and so on after it. */
  readonly name: string
  readonly file: string
  readonly line: number
  readonly column: number
  readonly outcome: Outcome
  readonly error: string | undefined
  /** What it printed. */
  readonly output: string
  /** For a test such as `test_x[name]`. */
  readonly cases: readonly { readonly name: string; readonly passed: boolean }[] | undefined
}

type Cases = Record<string, { fail?: boolean; sub_results?: Cases }>

interface Result {
  readonly location: { file: string; row: number; col: number }
  readonly package: string
  readonly name: string
  readonly fail?: boolean
  readonly skip?: boolean
  readonly error?: { message?: string } | { message?: string }[]
  readonly output?: string
  readonly sub_results?: Cases
}

function flatten(cases: Cases, prefix = ''): NonNullable<OpaTest['cases']> {
  return Object.entries(cases).flatMap(([name, { fail, sub_results: inner = {} }]) =>
    Object.keys(inner).length > 0
      ? flatten(inner, `${prefix}${name}/`)
      : { name: prefix + name, passed: !fail },
  )
}

function toTest(result: Result, { placeOf }: Scratch): OpaTest {
  const { location, error, sub_results: cases = {} } = result
  return {
    package: result.package,
    name: result.name,
    file: placeOf(location.file),
    line: location.row,
    column: location.col,
    outcome: result.skip ? 'skip' : error ? 'error' : result.fail ? 'fail' : 'pass',
    error: error && ([error].flat()[0]?.message ?? 'OPA gave no reason'),
    output: Buffer.from(result.output ?? '', 'base64').toString(),
    cases: Object.keys(cases).length > 0 ? flatten(cases) : undefined,
  }
}

export interface Selection {
  /** A regular expression for the tests' names. */
  readonly run?: string | undefined
  readonly timeoutMs: number
}

export const defaultTimeoutMs = 30_000

export const selecting = ({ run, timeoutMs }: Selection) => [
  `--timeout=${timeoutMs}ms`,
  ...(run === undefined ? [] : [`--run=${run}`]),
]

/** Runs `opa test`. The tests come in the order of their files and lines. */
export async function runOpaTests(
  scratch: Scratch,
  origin: string,
  selection: Selection,
): Promise<OpaTest[]> {
  const { ok, stdout, stderr } = await scratch.opa(['test', '--format=json', ...selecting(selection)])
  if (!stdout.startsWith('[')) {
    if (ok) return []
    const report = (stderr + stdout).trim()
    if (report.startsWith('error parsing regexp'))
      throw new LoadError('--run', report, 'Correct the pattern.')
    throw regoError(`error: ${report.replace(/^unable to load bundle \S+ /, '')}`, origin, scratch)
  }
  return (JSON.parse(stdout) as Result[])
    .map((result) => toTest(result, scratch))
    .sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column)
}
