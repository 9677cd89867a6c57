import { fromPointer, type Json } from '../../json/value.js'
import type { Refs } from '../document/refs.js'
import type { Api, Schema, Schemas, Validator, Violation } from '../types.js'
import { type Direction, Graph, remembered } from './graph.js'
import { Instance } from './instance.js'
import { describe } from './messages.js'
import { TooCostly } from './pattern/bound.js'
import { Runner } from './runner.js'
import { outermost } from './setting.js'
import { createShapes } from './shape.js'
import { translate } from './translate.js'
import { type Unit, Units } from './units.js'

/** A larger value gets its first violation only: listing them all would cost more than checking it. */
const mostValuesToList = 2000

const none: readonly Violation[] = []

const tooCostly: readonly Violation[] = [
  { path: [], message: "takes too long to check against the API's patterns; send less or simpler text" },
]

export function createSchemas(refs: Refs, version: Api['version']): Schemas {
  const graph = new Graph(refs, version)
  const units = new Units(graph, translate)
  const shapeOf = createShapes(graph, units.discriminators)
  const runners = new Map<string, Runner>()
  const validators = { request: new Map<Schema, Validator>(), response: new Map<Schema, Validator>() }
  const runner = (allErrors: boolean, unevaluated: boolean) =>
    remembered(runners, `${allErrors} ${unevaluated}`, () => new Runner(units, { allErrors, unevaluated }))

  /** Translates all that the schema reaches, which finds every flaw. Code is made as values arrive. */
  function prepare(schema: Schema, direction: Direction): { root: Unit; closure: Unit[]; quick: Runner } {
    const root = units.unit(schema, outermost(direction), undefined)
    const closure = units.closure(root)
    const unevaluated = closure.some((unit) => units.translation(unit).usesUnevaluated)
    return { root, closure, quick: runner(false, unevaluated) }
  }

  function createValidator(schema: Schema, direction: Direction): Validator {
    const { root, quick } = prepare(schema, direction)
    const check = (value: Json) => {
      const instance = new Instance(value)
      const first = quick.run(root, instance)
      if (!first) return none
      const all =
        instance.size <= mostValuesToList && runner(true, quick.mode.unevaluated).run(root, instance)
      return describe(all || first).map(({ pointer, message }) => ({
        path: instance.path(fromPointer(pointer)),
        message,
      }))
    }
    return (value) => {
      try {
        return check(value)
      } catch (error) {
        if (error instanceof TooCostly) return tooCostly
        throw error
      }
    }
  }

  return {
    validator: (schema, direction) =>
      remembered(validators[direction], schema, () => createValidator(schema, direction)),
    compile(schema, direction) {
      const { closure, quick } = prepare(schema, direction)
      for (const unit of closure) quick.compile(unit)
    },
    shape: (schema) => shapeOf([schema]),
    resolve: (schema) => units.discriminators.target(schema) as Schema,
  }
}
