import type { JsonObject } from '../../json/value.js'
import { asObject } from '../document/refs.js'
import type { Direction } from './graph.js'
import type { Setting, Units } from './units.js'

export const outermost = (direction: Direction): Setting => ({
  direction,
  exempt: [],
  settled: [],
  anchors: [],
})

/** For a property or an item, which is another value. */
export function inside(setting: Setting): Setting {
  const { exempt, settled } = setting
  return exempt.length + settled.length === 0 ? setting : { ...setting, exempt: [], settled: [] }
}

function withAnchors(node: JsonObject, anchors: Setting['anchors']): Setting['anchors'] {
  const isNew = ({ $dynamicAnchor: name }: JsonObject) =>
    typeof name === 'string' && !anchors.some((it) => it.$dynamicAnchor === name)
  return [...anchors, ...[node, ...Object.values(asObject(node.$defs)).map(asObject)].filter(isNew)]
}

/** The setting for a schema's own keywords and for the schemas that it applies to the same value. */
export function enter(node: JsonObject, outer: Setting, { graph, discriminators }: Units): Setting {
  const anchors = node.$dynamicAnchor || node.$defs ? withAnchors(node, outer.anchors) : outer.anchors
  const isBareRef = node.$ref !== undefined && Object.keys(node).length === 1
  if (isBareRef || !(node.properties || node.allOf || node.$ref)) return { ...outer, anchors }
  // A schema that extends a parent is one of the parent's choices, already made.
  const parents = graph.parts(node).filter((part) => discriminators.of(part)?.targets.has(node))
  return {
    direction: outer.direction,
    exempt: [...new Set([...outer.exempt, ...graph.hiddenNames(node, outer.direction)])].sort(),
    settled: [...new Set([...outer.settled, ...parents])],
    anchors,
  }
}
