import { asItems, asObject, type Family } from './family.js'
import { checkLimit } from './limits.js'
import type { BuiltinContext } from './types.js'
import { equal, isArray, type RegoObject, RegoSet, type Value } from './value/model.js'
import { writeValue } from './value/text.js'

const neighbours = (edges: Value) => (isArray(edges) || edges instanceof RegoSet ? asItems(edges) : [])

function reachablePaths(graph: RegoObject, roots: readonly Value[], context: BuiltinContext): RegoSet {
  const paths = new Map<string, Value>()
  const path: Value[] = []
  let length = 0
  const finish = () => {
    const text = writeValue(path)
    if (paths.has(text)) return
    paths.set(text, [...path])
    length += text.length
    checkLimit('characters', length)
  }
  const visit = (node: Value, edges: Value) => {
    path.push(node)
    if (neighbours(edges).length === 0) finish()
    for (const next of neighbours(edges)) {
      context.checkTime()
      const onward = graph.get(next)
      // OPA looks for cycles only from the second step on, so a root's edge to itself is followed once.
      if (onward === undefined || (path.length > 1 && path.some((seen) => equal(seen, next)))) finish()
      else visit(next, onward)
    }
    path.pop()
  }
  for (const root of new RegoSet(roots).items) {
    const edges = graph.get(root)
    if (edges !== undefined) visit(root, edges)
  }
  return new RegoSet(paths.values())
}

export const builtins: Family = {
  'graph.reachable_paths': ([graph, roots], context) =>
    reachablePaths(asObject(graph), asItems(roots), context),
}
