import { type JsonObject, setOwn } from '../../json/value.js'
import { anything, kindsOf, namesIn, type Outline, stepInto } from './outline.js'

/** Schemas recur, so the tree is cut, level by level. What lies beyond is any value. */
const mostNodes = 20_000
const mostLevels = 8

/** The fields of `params`, `query` and `body` are always listed. */
const leastLevels = 2

/**
 * A JSON Schema in the few forms that OPA's type checker reads rightly: no `$ref`, `allOf` or `oneOf`, `anyOf`
 * in place of a list of types, and no `properties` on an object that may have other keys.
 */
export function toJsonSchema(input: Outline): JsonObject {
  const root: JsonObject = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'opagate policy input',
  }
  const queue = [{ outline: input, schema: root, level: 0 }]
  for (const { outline, schema, level } of queue) {
    if (anything.every((form) => outline.includes(form))) continue
    const goesOn = level < leastLevels || (level < mostLevels && queue.length < mostNodes)
    const child = (inner: Outline): JsonObject => {
      const schema: JsonObject = {}
      queue.push({ outline: inner, schema, level: level + 1 })
      return schema
    }
    const branches = kindsOf(outline).map((type): JsonObject => {
      if (goesOn && type === 'array') return { type, items: child(stepInto(outline, 0)) }
      if (!goesOn || type !== 'object' || outline.some((form) => form.others().length > 0)) return { type }
      const properties: JsonObject = {}
      for (const name of namesIn(outline)) setOwn(properties, name, child(stepInto(outline, name)))
      return { type, properties }
    })
    Object.assign(schema, branches.length > 1 ? { anyOf: branches } : branches[0])
  }
  return root
}
