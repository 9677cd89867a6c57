import type { Config } from '../../config/schema.js'
import type { JsonObject } from '../../json/value.js'
import { loadCatalog } from '../../openapi/catalog.js'
import type { Operation } from '../../openapi/types.js'
import { checkDocument } from './document.js'
import { inputOutline } from './input.js'
import { checkPolicy, type PolicyOptions } from './policy.js'
import { toJsonSchema } from './schema.js'
import type { Finding } from './types.js'

export interface CheckOptions extends PolicyOptions {
  readonly onProgress: (text: string) => void
  /** Called before the policy is read, so that one can have the schema before there is a policy. */
  readonly onSchema?: (schema: JsonObject) => Promise<void>
}

export interface CheckReport {
  readonly findings: readonly Finding[]
  readonly notes: readonly string[]
  readonly operations: readonly Operation[]
  /** Absent without a test run. */
  readonly untested: readonly Operation[] | undefined
}

/** Checks config, document and policy against each other. */
export async function check(config: Config, options: CheckOptions): Promise<CheckReport> {
  options.onStep('reading the document')
  const catalog = await loadCatalog(config)
  const { operations } = catalog
  const inDocument = checkDocument(config, catalog, options.onProgress)
  const schema = toJsonSchema(inputOutline(operations))
  await options.onSchema?.(schema)
  const hasPolicy = config.policy || config.opa_url || Object.keys(config.bundles).length > 0
  const { findings, notes, exercised } = hasPolicy
    ? await checkPolicy(config, catalog, schema, options)
    : {
        findings: [],
        notes: ['No policy is given, so none was checked. Pass --policy.'],
        exercised: undefined,
      }
  const distinct = new Map(
    [...inDocument, ...findings].map((it) => [`${it.file}:${it.line} ${it.message}`, it]),
  )
  return {
    findings: [...distinct.values()].sort(
      (a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0),
    ),
    notes,
    operations,
    untested: exercised && operations.filter(({ id }) => !exercised.has(id)),
  }
}
