import { describeError } from '../../fault.js'
import { isJsonObject, type Json, type JsonPath, toPointer } from '../../json/value.js'
import { type Issue, Refusal } from '../../refusal.js'
import { ambiguous, describeIssue, issueAt } from '../../request/faults.js'
import type { Schema, Schemas, Shape, Validator, Violation } from '../types.js'
import { fold, mistakenFor } from './names.js'
import type { Attempt } from './text.js'

const maxIssues = 20

/** Past this many secrets, the event omits all of the value that holds them. */
const maxSecrets = 100

const anything: Validator = () => []

/** A schema's validator, compiled when a value first needs it. */
export function lazyValidator(schemas: Schemas, schema: Schema | undefined): Validator {
  if (schema === undefined) return anything
  let validator: Validator | undefined
  return (value) => {
    try {
      validator ??= schemas.validator(schema, 'request')
    } catch (error) {
      throw brokenSchema(error)
    }
    return validator(value)
  }
}

export function brokenSchema(error: unknown): Refusal {
  return new Refusal('internal_error', "The API's description of this operation has a flaw.", {
    reason: describeError(error),
    reportable: true,
  })
}

/** Where an issue is: a pointer in a body, and elsewhere a parameter's name with a pointer after it. */
export function locate(place: Issue['in'], path: JsonPath): string {
  return place === 'body' ? toPointer(path) : `${path[0] ?? ''}${toPointer(path.slice(1))}`
}

const foldedProperties = new WeakMap<Shape, ReadonlyMap<string, string>>()

function resembling(shape: Shape, key: string): string | undefined {
  if (shape.properties.size === 0) return undefined
  let folded = foldedProperties.get(shape)
  if (!folded) {
    folded = new Map([...shape.properties.keys()].map((name) => [fold(name), name]))
    foldedProperties.set(shape, folded)
  }
  return folded.get(fold(key))
}

function walk(value: Json, shape: Shape, place: Issue['in'], path: (string | number)[], secrets: JsonPath[]) {
  if (shape.secret && secrets.length <= maxSecrets) secrets.push([place, ...path])
  if (typeof value !== 'object') return
  if (Array.isArray(value)) {
    const { items } = shape
    for (let index = 0; items && index < value.length; index++) {
      path.push(index)
      walk(value[index] as Json, items, place, path, secrets)
      path.pop()
    }
  } else if (isJsonObject(value) && (shape.properties.size > 0 || shape.additional)) {
    for (const key in value) {
      path.push(key)
      const declared = shape.properties.get(key)
      const twin = declared ? undefined : resembling(shape, key)
      if (twin !== undefined) throw ambiguous(place, locate(place, path), mistakenFor(twin))
      const member = declared ?? shape.additional
      if (member) walk(value[key] as Json, member, place, path, secrets)
      path.pop()
    }
  }
}

/** Refuses keys that a server could take for declared ones, and gives the paths of the value's secrets. */
export function inspect(value: Json, shape: Shape, place: Issue['in'], path: JsonPath): JsonPath[] {
  const secrets: JsonPath[] = []
  walk(value, shape, place, [...path], secrets)
  return secrets.length > maxSecrets ? [[place, ...path]] : secrets
}

/** What is wrong with one request, so that a single 400 can list it all. */
export class Findings {
  private readonly issues: Issue[] = []

  add(place: Issue['in'], path: JsonPath, message: string): void {
    if (this.issues.length < maxIssues) this.issues.push(issueAt(place, locate(place, path), message))
  }

  addAll(place: Issue['in'], root: JsonPath, violations: readonly Violation[]): void {
    for (const { path, message } of violations) this.add(place, [...root, ...path], message)
  }

  throwIfAny(): void {
    const { issues } = this
    if (!issues[0]) return
    const more = issues.length > 1 ? ' See `issues` for more.' : ''
    throw new Refusal('invalid_request', describeIssue(issues[0]) + more, { issues })
  }
}

/** Reads a value and validates it. Where its first reading fails and its second passes, the second counts. */
export function settle(
  place: Issue['in'],
  root: JsonPath,
  read: (attempt: Attempt) => Json,
  validate: Validator,
  findings: Findings,
): Json {
  const value = read('first')
  const violations = validate(value)
  if (violations.length === 0) return value
  try {
    const second = read('second')
    if (validate(second).length === 0) return second
  } catch {
    // The text has no second reading, so the faults of the first stand.
  }
  findings.addAll(place, root, violations)
  return value
}
