import { posix } from 'node:path'
import type { BundleFile } from '../../bundle/files.js'
import type { PolicySources } from '../../bundle/sources.js'
import { getOwn, isJsonObject, type Json, type JsonPath } from '../../json/value.js'
import { isOperationId } from './comparisons.js'
import { linesOf } from './lines.js'
import { isStandIn, judgeOperationId } from './literals.js'
import type { Step } from './outline.js'
import type { Study } from './study.js'
import { startsWith } from './syntax.js'
import type { Finding } from './types.js'
import { pathText } from './wording.js'

function* valuesAt(
  value: Json | undefined,
  steps: readonly Step[],
  path: JsonPath = [],
): Generator<[Json, JsonPath]> {
  const [step, ...rest] = steps
  if (value === undefined) return
  if (step === undefined) return yield [value, path]
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries())
      if (step === null || step === index) yield* valuesAt(item, rest, [...path, index])
  } else if (isJsonObject(value)) {
    for (const key of step === null ? Object.keys(value) : [`${step}`])
      yield* valuesAt(getOwn(value, key), rest, [...path, key])
  }
}

/** Words such as "all" or "staff", which the Rego looks for by name among the ids. */
function wordsOf({ refs, calls }: Study): Set<unknown> {
  return new Set(
    [...refs, ...calls].flatMap(({ terms }) =>
      terms.filter(({ type }) => type === 'string').map(({ value }) => value),
    ),
  )
}

function locator(files: readonly Pick<BundleFile, 'name' | 'place'>[]) {
  const readers = files.map(({ name, place }) => ({
    file: place,
    root: posix
      .dirname(name)
      .split('/')
      .filter((it) => it !== '.'),
    lines: linesOf(place),
  }))
  return (path: JsonPath) => {
    for (const { file, root, lines } of readers.filter((it) => startsWith(path, it.root))) {
      const { line, exact } = lines(path.slice(root.length))
      if (exact) return { file, line }
    }
    return undefined
  }
}

/** Operation ids in the data, wherever the policy looks for `input.operation.id`. */
export function checkData(study: Study, sources: PolicySources): Finding[] {
  const ids = new Set(study.operations.map(({ id }) => id))
  const words = wordsOf(study)
  const locate = locator(sources.dataFiles)
  const data: Json = JSON.parse(new TextDecoder().decode(sources.data))
  const findings = new Map<string, Finding>()
  for (const { against, use } of study.comparisons.filter(({ path }) => isOperationId(path))) {
    const lookup = { file: use.scope.module.place, line: use.terms[1]?.location?.row }
    for (const value of study.isWaived(lookup) ? [] : against) {
      if (value.kind !== 'data' || value.path.length === 0) continue
      for (const [found, path] of valuesAt(data, value.keys ? [...value.path, null] : value.path)) {
        const id = value.keys ? path.at(-1) : found
        if (typeof id !== 'string' || words.has(id) || isStandIn(id)) continue
        const verdict = judgeOperationId(id, ids)
        if (!verdict) continue
        const place = locate(path) ?? lookup
        const where = pathText('data', path)
        findings.set(where, { ...verdict, ...place, message: `${verdict.message}, which \`${where}\` names` })
      }
    }
  }
  return [...findings.values()]
}
