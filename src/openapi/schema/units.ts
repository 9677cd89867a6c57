import type { SchemaObject } from 'ajv'
import type { Json, JsonObject } from '../../json/value.js'
import { Flaw } from '../document/refs.js'
import { Discriminators } from './discriminator.js'
import { type Direction, type Graph, remembered } from './graph.js'
import { compilePattern } from './pattern/pattern.js'
import type { Test } from './pattern/re2.js'

/** What a schema's meaning depends on besides its own text. */
export interface Setting {
  readonly direction: Direction
  /** Properties that another schema of the same value keeps out of this direction, so none is required. */
  readonly exempt: readonly string[]
  /** Schemas whose discriminator has already picked. */
  readonly settled: readonly Json[]
  /** The `$dynamicAnchor`s in scope, outermost first. */
  readonly anchors: readonly JsonObject[]
}

export interface Translation {
  /** For Ajv, with `link` in place of `$ref` and `rules` for what we check ourselves. */
  schema: SchemaObject | boolean
  readonly links: Unit[]
  /** The links that apply to the same value. */
  readonly inPlace: Unit[]
  usesUnevaluated: boolean
}

/** A schema in one setting, which compiles to one function. */
export interface Unit {
  readonly source: Json
  readonly setting: Setting
  /** The `$ref` that led here, to name in a flaw. */
  readonly name: string | undefined
  translation?: Translation | Flaw
}

/** One document's units. Each is translated when it is first needed. */
export class Units {
  readonly #units = new Map<string, Unit>()
  readonly #patterns = new Map<string, Test>()
  readonly #loopFree = new Set<Unit>()
  readonly discriminators: Discriminators

  constructor(
    readonly graph: Graph,
    readonly translate: (unit: Unit, units: Units) => Translation,
  ) {
    this.discriminators = new Discriminators(graph)
  }

  readonly pattern = (source: string): Test =>
    remembered(this.#patterns, source, () => compilePattern(source))

  unit(source: Json, setting: Setting, name: string | undefined): Unit {
    const { direction, exempt, settled, anchors } = setting
    const ids = (nodes: readonly Json[]) => nodes.map((node) => this.graph.id(node))
    const key = JSON.stringify([this.graph.id(source), direction, exempt, ids(settled).sort(), ids(anchors)])
    return remembered(this.#units, key, () => ({ source, setting, name }))
  }

  translation(unit: Unit): Translation {
    try {
      unit.translation ??= this.translate(unit, this)
    } catch (error) {
      if (!(error instanceof Flaw)) throw error
      unit.translation = new Flaw(unit.name ? `${error.message}, in ${unit.name}` : error.message)
    }
    if (unit.translation instanceof Flaw) throw unit.translation
    return unit.translation
  }

  /** Every unit that `root` can reach. Throws the first flaw among them. */
  closure(root: Unit): Unit[] {
    const reached = new Set([root])
    for (const unit of reached) {
      for (const link of this.translation(unit).links) reached.add(link)
      this.#checkLoops(unit, [])
    }
    return [...reached]
  }

  #checkLoops(unit: Unit, trail: readonly Unit[]): void {
    if (this.#loopFree.has(unit)) return
    if (trail.includes(unit)) throw new Flaw(`${unit.name ?? 'a schema'} is defined by itself`)
    for (const next of this.translation(unit).inPlace) this.#checkLoops(next, [...trail, unit])
    this.#loopFree.add(unit)
  }
}
