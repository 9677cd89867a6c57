import { type Json, type JsonObject, setOwn } from '../../json/value.js'
import { ambiguous } from '../../request/faults.js'
import { tooDeep } from '../../request/json.js'
import type { Shape } from '../types.js'
import { type Field, fieldPath, type Sent, scalarOf } from './styles.js'
import { type Attempt, isList, memberOf, takesScalar } from './text.js'

/** What was sent under one prefix, such as `filter[owner]`. The key of `[]` is the empty string. */
interface Branch {
  readonly values: Sent[]
  readonly children: Map<string, Branch>
}

function unclear(field: Field, message: string) {
  return ambiguous(field.place, fieldPath(field), message)
}

/** The keys in brackets after a field's name. */
export function keysOf(field: Field, name: string): string[] {
  if (name === field.name) return []
  const keys = name.slice(field.name.length + 1, -1).split('][', field.depth + 1)
  if (keys.length > field.depth) throw tooDeep(field.depth)
  // After `[]`, Rails, PHP and qs each start a new item at a different moment.
  if (
    !name.endsWith(']') ||
    keys.some((key, at) => (key === '' ? at < keys.length - 1 : /[[\]\0]/.test(key)))
  ) {
    throw unclear(field, `must be written as ${field.name}[key], with [] only at the end`)
  }
  return keys
}

function grow(field: Field, pairs: readonly Sent[]): Branch {
  const root: Branch = { values: [], children: new Map() }
  for (const pair of pairs) {
    let branch = root
    for (const key of keysOf(field, pair.name)) {
      const child = branch.children.get(key) ?? { values: [], children: new Map() }
      branch.children.set(key, child)
      branch = child
    }
    branch.values.push(pair)
  }
  return root
}

function leafValue(field: Field, values: Sent[], shape: Shape | undefined, attempt: Attempt): Json {
  const single = values.length === 1
  if (shape && isList(shape) && !(single && takesScalar(shape) && attempt === 'first')) {
    return values.map((sent) => scalarOf(sent, shape.items, attempt))
  }
  if (single) return scalarOf(values[0] as Sent, shape, attempt)
  if (shape) throw unclear(field, 'repeats a key')
  return values.map((sent) => scalarOf(sent, undefined, attempt))
}

function branchValue(field: Field, branch: Branch, shape: Shape | undefined, attempt: Attempt): Json {
  const { values, children } = branch
  if (children.size === 0) return leafValue(field, values, shape, attempt)
  const appended = children.get('')
  if (values.length > 0 || (appended && children.size > 1)) {
    throw unclear(field, 'gives one key both a value and members, or both [] and other keys')
  }
  if (appended) return appended.values.map((sent) => scalarOf(sent, shape?.items, attempt))
  if (isList(shape) && [...children.keys()].some((key) => /^\d+$/.test(key))) {
    return [...children].map(([key, child], index) => {
      if (key !== String(index)) throw unclear(field, 'must number its items 0, 1, 2 and so on, in order')
      return branchValue(field, child, shape?.items, attempt)
    })
  }
  const record: JsonObject = {}
  for (const [key, child] of children) {
    setOwn(record, key, branchValue(field, child, memberOf(shape, key), attempt))
  }
  return record
}

/** The `deepObject` style, with the nesting and lists that qs, Rails and PHP agree on: `a[b][0][c]`, `a[b][]`. */
export function readBrackets(field: Field, pairs: readonly Sent[], attempt: Attempt): Json {
  return branchValue(field, grow(field, pairs), field.shape, attempt)
}
