import { asArray, asObject, asString, fail } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'
import { type Entry, equal, isArray, RegoObject, RegoSet, type Value } from '../value/model.js'
import { isNumber, numberText, parseInt64 } from '../value/number.js'
import { writeValue } from '../value/text.js'

type Path = readonly Value[]

const required = (value: Value | undefined) => (value === undefined ? fail() : value)

function parsePath(path: Value | undefined): Path {
  if (typeof path !== 'string') return asArray(path)
  const segments = path === '' ? [] : path.replace(/^\/+/, '').split('/')
  return segments.map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'))
}

function indexIn(array: readonly Value[], key: Value, last = array.length - 1): number {
  const text = isNumber(key) ? numberText(key) : asString(key)
  const index = text === '-' ? array.length : Number(parseInt64(text) ?? fail())
  return index >= 0 && index <= last && !/^0./.test(text) ? index : fail()
}

function child(parent: Value, key: Value): Value {
  if (isArray(parent)) return required(parent[indexIn(parent, key)])
  if (parent instanceof RegoSet) return parent.has(key) ? key : fail()
  return required(asObject(parent).get(key))
}

function without(parent: Value, key: Value): Value {
  child(parent, key)
  if (isArray(parent)) return parent.toSpliced(indexIn(parent, key), 1)
  if (parent instanceof RegoSet) return new RegoSet(parent.items.filter((item) => !equal(item, key)))
  return new RegoObject(asObject(parent).entries.filter(([name]) => !equal(name, key)))
}

function inserted(parent: Value, key: Value, value: Value): Value {
  if (isArray(parent)) return parent.toSpliced(indexIn(parent, key, parent.length), 0, value)
  if (parent instanceof RegoSet) return equal(key, value) ? new RegoSet([...parent.items, value]) : fail()
  return new RegoObject([...asObject(parent).entries, [key, value] satisfies Entry])
}

/** A copy of `root` in which `change` has rebuilt the parent of the path's last key. */
function edit(root: Value, path: Path, change: (parent: Value, key: Value) => Value, depth = 0): Value {
  const key = required(path[depth])
  if (depth === path.length - 1) return change(root, key)
  const changed = edit(child(root, key), path, change, depth + 1)
  if (isArray(root)) return root.with(indexIn(root, key), changed)
  return root instanceof RegoSet
    ? inserted(without(root, key), changed, changed)
    : inserted(root, key, changed)
}

function add(root: Value | undefined, path: Path, value: Value): Value {
  return path.length ? edit(required(root), path, (parent, key) => inserted(parent, key, value)) : value
}

function remove(root: Value | undefined, path: Path): Value | undefined {
  return path.length ? edit(required(root), path, without) : undefined
}

const read = (root: Value | undefined, path: Path) => path.reduce(child, required(root))

function apply(
  root: Value | undefined,
  operation: RegoObject,
  copied: (value: Value) => Value,
): Value | undefined {
  const path = parsePath(operation.get('path'))
  const value = () => required(operation.get('value'))
  const from = () => parsePath(operation.get('from'))
  switch (operation.get('op')) {
    case 'add':
      return add(root, path, value())
    case 'remove':
      return remove(root, path)
    case 'replace':
      return add(remove(root, path), path, value())
    case 'move':
      return add(remove(root, from()), path, read(root, from()))
    case 'copy':
      return add(root, path, copied(read(root, from())))
    case 'test':
      return equal(read(root, path), value()) ? root : fail()
    default:
      return fail()
  }
}

/** RFC 6902, with OPA's additions: a path may be an array of keys, and a set's member is its own key. */
export function patch(target: Value, operations: readonly Value[], context: BuiltinContext): Value {
  // Each copy may double the document, while sharing hides the cost until the result is written.
  let copiedLength = 0
  const copied = (value: Value) => {
    copiedLength += writeValue(value).length
    checkLimit('characters', copiedLength)
    return value
  }
  let root: Value | undefined = target
  for (const operation of operations) {
    context.checkTime()
    root = apply(root, asObject(operation), copied)
  }
  if (root === undefined) throw new Error('json.patch removed the whole document')
  return root
}
