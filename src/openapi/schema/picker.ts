import { getOwn, isJsonObject, type Json, type JsonObject } from '../../json/value.js'
import { asList, asObject, asText } from '../document/refs.js'
import type { Discriminator } from './discriminator.js'
import { inside } from './setting.js'
import type { Setting, Unit, Units } from './units.js'

interface Linker {
  readonly units: Units
  link(source: Json, setting: Setting): Unit
}

/** Gives the unit that a value's tag picks. For an unknown tag, that is one which lists the known ones. */
export function createPicker(
  schema: JsonObject,
  { property, keyword, choices, otherwise }: Discriminator,
  outer: Setting,
  linker: Linker,
): (value: Json) => Unit {
  const { discriminators } = linker.units
  // An heir that repeats its parent's discriminator need not know the tag that picked it.
  const repeats = (heir: JsonObject) => {
    const own = discriminators.of(heir)
    return own?.property === property && !own.keyword && !keyword
  }
  const among = (branches: readonly Json[]) => {
    const heirs = branches.map((branch) => asObject(discriminators.target(branch)))
    const settled = [...new Set([...outer.settled, schema, ...heirs.filter(repeats)])]
    const others = branches.filter((_, index) => heirs[index] !== schema)
    return linker.link(others.length > 0 ? { [keyword ?? 'anyOf']: others } : true, { ...outer, settled })
  }
  const picks = new Map([...choices].map(([tag, branches]) => [tag, among(branches)]))
  const tags = {
    properties: { [property]: { enum: [...choices.keys()] } },
    required: keyword ? [property] : [],
  }
  const unknown = otherwise.length > 0 ? among(otherwise) : linker.link(tags, inside(outer))
  const notAnObject = among(keyword ? asList(schema[keyword]) : [])
  return (value) => {
    if (!isJsonObject(value)) return notAnObject
    const tag = asText(getOwn(value, property))
    return (tag !== undefined && picks.get(tag)) || unknown
  }
}
