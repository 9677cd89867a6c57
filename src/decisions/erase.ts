import type { Config } from '../config/schema.js'
import { fromPointer, isJsonObject, type Json, type JsonPath, toPointer } from '../json/value.js'
import type { Draft } from './draft.js'
import type { DecisionRecord } from './types.js'

const sections = { header: 'headers', query: 'query', cookie: 'cookies' } as const
const sensitiveHeader = /^(authorization|cookie|set-cookie)$/i
const namesSensitiveHeader = /"(authorization|cookie|set-cookie)":/i

/** Shorter text turns up in a result by chance. */
const shortestSecret = 6
const mostSecrets = 256

/** Every string under a value, with its path. */
function stringsIn(value: Json | undefined, path: JsonPath): [JsonPath, string][] {
  if (typeof value === 'string') return [[path, value]]
  if (!Array.isArray(value) && !isJsonObject(value)) return []
  return Object.entries(value).flatMap(([key, child]) => stringsIn(child, [...path, key]))
}

/** Where the input holds a credential, a cookie or a value that its schema calls secret. */
function secretsOf({ input, credentials, secrets }: DecisionRecord): JsonPath[] {
  const paths = secrets.map((path): JsonPath => ['input', ...path])
  const { headers, cookies } = input
  if (headers?.authorization !== undefined) paths.push(['input', 'headers', 'authorization'])
  if (headers?.cookie !== undefined) paths.push(['input', 'headers', 'cookie'])
  for (const name in cookies) paths.push(['input', 'cookies', name])
  for (const place of credentials) {
    const section = sections[place.in]
    if (input[section]?.[place.name] !== undefined) paths.push(['input', section, place.name])
  }
  return paths
}

/** A whole package may be the entrypoint, so a helper rule such as `token` can carry a secret into the result. */
function echoesOf(draft: Draft, secrets: readonly JsonPath[]): JsonPath[] {
  const pieces = secrets
    .flatMap((path) => stringsIn(draft.get(path), path))
    .flatMap(([, text]) => [text, text.slice(text.indexOf(' ') + 1)])
    .filter((text) => text.length >= shortestSecret)
    .slice(0, mostSecrets)
  return stringsIn(draft.root.result, ['result'])
    .filter(
      ([path, text]) => sensitiveHeader.test(String(path.at(-1))) || pieces.some((it) => text.includes(it)),
    )
    .map(([path]) => path)
}

/** What events omit by default and by `decision_logs.erase`. */
export function createEraser({ erase, keep, max_body }: Config['decision_logs']) {
  const patterns = erase.map(fromPointer)
  const kept = keep.map(fromPointer)
  const isKept = (path: JsonPath) =>
    kept.some(
      (it) => it.length <= path.length && it.every((key, at) => key === '*' || key === String(path[at])),
    )

  return {
    /** False only when `apply` would change nothing. */
    applies: (record: DecisionRecord): boolean =>
      patterns.length > 0 ||
      record.bodySize > max_body ||
      secretsOf(record).length > 0 ||
      namesSensitiveHeader.test(record.evaluation?.resultText ?? ''),

    apply(record: DecisionRecord, draft: Draft): void {
      const secrets = secretsOf(record).filter((path) => !isKept(path))
      const large = record.bodySize > max_body ? [['input', 'body']] : []
      const byDefault = [...large, ...secrets, ...echoesOf(draft, secrets)].filter((path) => !isKept(path))
      for (const path of [...byDefault, ...patterns.flatMap((pattern) => draft.find(pattern))]) {
        if (draft.remove(path, '*')) draft.erased.push(toPointer(path))
      }
    },
  }
}
