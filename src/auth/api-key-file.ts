import { isNode, LineCounter, parseDocument } from 'yaml'
import { z } from 'zod'
import { LoadError } from '../fault.js'
import { parseJson } from '../json/parse.js'
import type { JsonObject } from '../json/value.js'
import type { Identity } from './verifier.js'

export interface ApiKey {
  /** SHA-256, in lower-case hexadecimal. */
  readonly digest: string
  readonly identity: Identity
}

const entrySchema = z.strictObject({
  sha256: z
    .string()
    .regex(/^[0-9a-f]{64}$/i, "expected the key's SHA-256 as 64 hexadecimal digits")
    .toLowerCase(),
  user: z.string().min(1),
  scopes: z.array(z.string()).default([]),
  claims: z.record(z.string(), z.unknown()).default({}),
  expires: z
    .union([z.iso.datetime({ offset: true }), z.iso.date()], 'expected a time such as 2030-01-31T12:00:00Z')
    .optional(),
})

const fileSchema = z.strictObject({ version: z.literal(1).optional(), keys: z.array(entrySchema) })

const remedy =
  'Write `keys:` and under it a line for each key: `- {sha256: "<digest>", user: ci, scopes: [read]}`.'

function readYaml(text: string, path: string): unknown {
  const lineCounter = new LineCounter()
  const document = parseDocument(text, { lineCounter, prettyErrors: false })
  const [error] = document.errors
  if (error)
    throw new LoadError(
      `${path}:${lineCounter.linePos(error.pos[0]).line}`,
      `broken YAML (${error.code})`,
      remedy,
    )
  try {
    return document.toJS()
  } catch {
    throw new LoadError(path, 'broken YAML', 'Correct its anchors and aliases.')
  }
}

/** JSON is YAML too, and its own parser reads a long file many times faster. */
function valuesOf(text: string, path: string): unknown {
  try {
    return parseJson(text, { strict: true })
  } catch {
    return readYaml(text, path)
  }
}

function faultAt(text: string, path: string, keys: readonly PropertyKey[], problem: string): LoadError {
  const lineCounter = new LineCounter()
  const document = parseDocument(text, { lineCounter })
  const nearest = keys.map((_, index) => document.getIn(keys.slice(0, index + 1), true)).findLast(isNode)
  const { line } = lineCounter.linePos(nearest?.range?.[0] ?? 0)
  return new LoadError(`${path}:${line}`, `\`${keys.join('.') || 'the file'}\`: ${problem}`, remedy)
}

export function parseApiKeys(text: string, path: string): ApiKey[] {
  const parsed = fileSchema.safeParse(valuesOf(text, path))
  if (!parsed.success) {
    const issue = parsed.error.issues[0] as z.core.$ZodIssue
    throw faultAt(text, path, issue.path, issue.message)
  }
  const seen = new Set<string>()
  return parsed.data.keys.map(({ sha256, user, scopes, claims, expires }, index) => {
    if (seen.has(sha256)) throw faultAt(text, path, ['keys', index], 'this key is listed twice')
    seen.add(sha256)
    const expiresAt = expires === undefined ? undefined : Date.parse(expires)
    return { digest: sha256, identity: { user, scopes, claims: claims as JsonObject, expiresAt } }
  })
}
