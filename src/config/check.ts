import type { z } from 'zod'
import { LoadError, nearestName } from '../fault.js'
import type { JsonPath } from '../json/value.js'
import { knownKeys } from './keys.js'
import { type Config, configSchema } from './schema.js'

/** Names where a key was set: a file and line, a variable or a flag. */
export type Locate = (path: JsonPath) => string

/** Of a union's branches, the one that the value got furthest into says best what is wrong. */
function mostSpecific(issue: z.core.$ZodIssue): z.core.$ZodIssue {
  if (issue.code !== 'invalid_union') return issue
  const entered = issue.errors
    .flat()
    .find((inner) => inner.path.length > 0 || inner.code === 'unrecognized_keys')
  return entered ? mostSpecific({ ...entered, path: [...issue.path, ...entered.path] }) : issue
}

function explain(issues: readonly z.core.$ZodIssue[], locate: Locate): LoadError {
  const specific = issues.map(mostSpecific)
  // A misspelt key also leaves the right one missing; the spelling is the cause.
  const issue = specific.find(({ code }) => code === 'unrecognized_keys') ?? (specific[0] as z.core.$ZodIssue)
  const path = issue.path as JsonPath
  if (issue.code === 'unrecognized_keys') {
    const key = issue.keys[0] as string
    const known = knownKeys(path).filter((name) => name !== key)
    const nearest = nearestName(key, known)
    const remedy = nearest ? `Did you mean \`${nearest}\`?` : `Remove it. Known keys: ${known.join(', ')}.`
    return new LoadError(locate([...path, key]), `unknown key \`${[...path, key].join('.')}\``, remedy)
  }
  const problem = issue.message
    .replace(/^Invalid (input|option): /, '')
    .replace(/.*received undefined$/, 'missing')
  const remedy = `${problem === 'missing' ? 'Add' : 'Correct'} it; docs/configuration.md lists every key.`
  return new LoadError(locate(path), `\`${path.join('.') || 'config'}\`: ${problem}`, remedy)
}

const exclusive = [
  ['openapi', 'apis'],
  ['base_path', 'apis'],
  ['policy', 'opa_url'],
] as const

/** Checks a config as users write it. Throws a `LoadError` for the first fault. */
export function checkConfig(input: unknown, folder = process.cwd(), locate: Locate = () => 'config'): Config {
  const checked = configSchema(folder).safeParse(input)
  if (!checked.success) throw explain(checked.error.issues, locate)
  for (const [one, other] of exclusive) {
    if (checked.data[one] === undefined || checked.data[other] === undefined) continue
    throw new LoadError(locate([other]), `both \`${one}\` and \`${other}\` are set`, 'Keep one of them.')
  }
  return checked.data
}

/** The error for a key that this command needs and nothing set. */
export function missingKey(key: string, what: string): LoadError {
  const flag = `--${key.replaceAll('_', '-')}`
  return new LoadError('config', `no ${what} is given`, `Pass ${flag}, or set \`${key}\` in opagate.yaml.`)
}
