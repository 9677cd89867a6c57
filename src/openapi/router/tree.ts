import type { Draft } from '../operations/operation.js'
import { type Segment, splitSegment } from './template.js'

/** An operation under one of its base paths. */
export interface Route {
  readonly operation: Draft
  readonly segments: readonly Segment[]
  readonly ranks: readonly number[]
}

/** Templates by segment, so that a lookup costs the length of the path and not the size of the document. */
export class Tree {
  #literal: Map<string, Tree> | undefined
  #mixed: Map<string, { readonly literals: readonly string[]; readonly tree: Tree }> | undefined
  #parameter: Tree | undefined
  readonly #routes: Route[] = []

  /** Gives every route of the same shape. */
  add(shape: readonly (readonly string[])[], route: Route): readonly Route[] {
    const leaf = shape.reduce<Tree>((tree, literals) => tree.#child(literals), this)
    leaf.#routes.push(route)
    return leaf.#routes
  }

  #child(literals: readonly string[]): Tree {
    const [first = '', second] = literals
    if (second === undefined) {
      this.#literal ??= new Map()
      const tree = this.#literal.get(first) ?? new Tree()
      this.#literal.set(first, tree)
      return tree
    }
    if (literals.length === 2 && first === '' && second === '') {
      this.#parameter ??= new Tree()
      return this.#parameter
    }
    this.#mixed ??= new Map()
    const key = JSON.stringify(literals)
    const branch = this.#mixed.get(key) ?? { literals, tree: new Tree() }
    this.#mixed.set(key, branch)
    return branch.tree
  }

  /** Every route that fits the path, whatever its method. */
  find(path: readonly string[], index = 0, found: Route[] = []): Route[] {
    const text = path[index]
    if (text === undefined) {
      for (const route of this.#routes) found.push(route)
      return found
    }
    this.#literal?.get(text)?.find(path, index + 1, found)
    if (this.#mixed) {
      for (const { literals, tree } of this.#mixed.values()) {
        if (splitSegment(literals, text)) tree.find(path, index + 1, found)
      }
    }
    if (text !== '') this.#parameter?.find(path, index + 1, found)
    return found
  }
}

/** Above zero when `one` wins, segment by segment from the left. */
function compare(one: Route, other: Route): number {
  const shared = Math.min(one.ranks.length, other.ranks.length)
  for (let index = 0; index < shared; index++) {
    const lead = (one.ranks[index] as number) - (other.ranks[index] as number)
    if (lead !== 0) return lead
  }
  return 0
}

/** The best routes for a method. A GET serves HEAD too, unless a HEAD is as good. */
export function winners(routes: readonly Route[], method: string): Route[] {
  let best: Route[] = []
  for (const route of routes) {
    const own = route.operation.method
    if (own !== method && own !== '*' && !(method === 'HEAD' && own === 'GET')) continue
    const lead = best[0] ? compare(route, best[0]) : 1
    if (lead > 0) best = [route]
    else if (lead === 0) best.push(route)
  }
  return best
}
