import { fromPointer, getOwn, type Json, type JsonObject, toPointer } from '../../json/value.js'
import { asList, asObject, asText, asTexts, unescaped } from '../document/refs.js'
import { type Graph, remembered } from './graph.js'

export interface Discriminator {
  readonly property: string
  /** The keyword that it picks from. Without one, it picks among the schemas that extend its own. */
  readonly keyword: 'oneOf' | 'anyOf' | undefined
  readonly choices: ReadonlyMap<string, readonly Json[]>
  /** For a value whose tag is unknown. */
  readonly otherwise: readonly Json[]
  /** What all of those refer to. */
  readonly targets: ReadonlySet<Json>
}

const escapeFragment = (pointer: string) => pointer.replaceAll('%', '%25')

export class Discriminators {
  readonly #known = new Map<JsonObject, Discriminator | undefined>()
  readonly #named: JsonObject
  readonly #home: string[]
  #heirs: Map<JsonObject, Json[]> | undefined

  constructor(readonly graph: Graph) {
    this.#home = graph.refs.document.swagger ? ['definitions'] : ['components', 'schemas']
    this.#named = asObject(this.target({ $ref: `#${toPointer(this.#home)}` }))
  }

  of(schema: JsonObject): Discriminator | undefined {
    return schema.discriminator ? remembered(this.#known, schema, () => this.#read(schema)) : undefined
  }

  /** The schema at the end of a chain of references, as far as it can be followed. */
  target(node: Json): Json {
    try {
      return this.graph.refs.follow(node)
    } catch {
      return node
    }
  }

  #reference(nameOrRef: string): JsonObject {
    const isName = getOwn(this.#named, nameOrRef) !== undefined || !nameOrRef.startsWith('#')
    return { $ref: isName ? `#${escapeFragment(toPointer([...this.#home, nameOrRef]))}` : nameOrRef }
  }

  /** References to a schema and to the named schemas that extend it. */
  #family(base: JsonObject): Json[] {
    if (!this.#heirs) {
      this.#heirs = new Map()
      for (const [name, node] of Object.entries(this.#named)) {
        for (const part of this.graph.parts(node).filter((it) => it.discriminator)) {
          remembered(this.#heirs, part, () => []).push(this.#reference(name))
        }
      }
    }
    return this.#heirs.get(base) ?? []
  }

  /** The values that a branch allows its tag, where it lists them. */
  #listedTags(branch: Json, property: string): string[] {
    const { graph } = this
    const lists = graph
      .parts(branch)
      .flatMap(({ properties }) => graph.parts(getOwn(asObject(properties), property) ?? null))
      .map((tag) => asTexts(tag.const === undefined ? tag.enum : [tag.const]))
      .filter((list) => list.length > 0)
    return (lists[0] ?? []).filter((tag) => lists.every((list) => list.includes(tag)))
  }

  #implicitTags(branch: Json, property: string): string[] {
    const target = asObject(this.target(branch))
    const stated = asText(target['x-discriminator-value'] ?? target['x-ms-discriminator-value'])
    if (stated !== undefined) return [stated]
    const { $ref } = asObject(branch)
    const name = typeof $ref === 'string' ? fromPointer(unescaped($ref)).at(-1) : undefined
    const listed = this.#listedTags(branch, property)
    return name !== undefined && (listed.length === 0 || listed.includes(name)) ? [name] : listed
  }

  #read(schema: JsonObject): Discriminator | undefined {
    const given = asObject(schema.discriminator)
    const property = asText(given.propertyName ?? schema.discriminator)
    if (property === undefined) return undefined
    const keyword = (['oneOf', 'anyOf'] as const).find((key) => asList(schema[key]).length > 0)
    const branches = keyword ? asList(schema[keyword]) : this.#family(schema)
    const branchFor = (name: Json): Json => {
      const reference = this.#reference(asText(name) ?? '')
      return branches.find((branch) => this.target(branch) === this.target(reference)) ?? reference
    }
    const mapped = new Map(Object.entries(asObject(given.mapping)).map(([tag, to]) => [tag, branchFor(to)]))
    const choices = new Map([...mapped].map(([tag, branch]) => [tag, [branch]]))
    const untagged: Json[] = []
    const taken = new Set(mapped.values())
    for (const branch of branches.filter((it) => !taken.has(it))) {
      const tags = this.#implicitTags(branch, property)
      if (tags.length === 0) untagged.push(branch)
      for (const tag of tags.filter((it) => !mapped.has(it))) remembered(choices, tag, () => []).push(branch)
    }
    const otherwise = given.defaultMapping === undefined ? untagged : [branchFor(given.defaultMapping)]
    const targets = new Set([...choices.values(), otherwise].flat().map((branch) => this.target(branch)))
    targets.delete(schema)
    return targets.size > 0 ? { property, keyword, choices, otherwise, targets } : undefined
  }
}
