import { fromPointer, isJsonObject, type Json, type JsonObject } from '../../json/value.js'

/** Something wrong with the part of a document that is being read. It becomes an operation's problem. */
export class Flaw extends Error {
  override readonly name = 'Flaw'
}

const mostHops = 100

export function unescaped(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** A pointer may pass through a reference, as when `components.schemas` is a file of its own. */
function walk(root: Json, keys: readonly string[], hops = 0): Json | undefined {
  let node: Json | undefined = root
  for (const [index, key] of keys.entries()) {
    if (Array.isArray(node)) node = /^\d+$/.test(key) ? node[Number(key)] : undefined
    else if (!isJsonObject(node)) return undefined
    else if (Object.hasOwn(node, key)) node = node[key]
    else if (typeof node.$ref !== 'string' || !node.$ref.startsWith('#/') || hops === mostHops)
      return undefined
    else return walk(root, [...fromPointer(unescaped(node.$ref)), ...keys.slice(index)], hops + 1)
  }
  return node
}

/** What the JSON Pointer in a URL's fragment leads to. Some generators forget to escape it. */
export function atFragment(root: Json, fragment: string): Json | undefined {
  return walk(root, fromPointer(unescaped(fragment))) ?? walk(root, fromPointer(fragment))
}

/** A document in one piece, and the way to follow its references. */
export class Refs {
  readonly #targets = new Map<string, Json>()

  constructor(
    readonly document: JsonObject,
    /** Why a reference could not be drawn in, by its text. */
    readonly broken: Map<string, string>,
  ) {}

  find(ref: string): Json | undefined {
    const known = this.#targets.get(ref)
    if (known !== undefined || !/^#(\/|$)/.test(ref)) return known
    const target = atFragment(this.document, ref.slice(1))
    if (target !== undefined) this.#targets.set(ref, target)
    return target
  }

  target(ref: Json): Json {
    if (typeof ref !== 'string') throw new Flaw('a $ref is not text')
    const target = this.find(ref)
    if (target !== undefined) return target
    throw new Flaw(this.broken.get(ref) ?? `$ref ${ref} leads nowhere`)
  }

  /** A reference that raises `flaw` whenever it is followed. */
  flawed(flaw: Flaw): JsonObject {
    const $ref = `flaw:${flaw.message}`
    this.broken.set($ref, flaw.message)
    return { $ref }
  }

  /** The end of a chain of references. */
  follow(start: Json): Json {
    let node = start
    for (let hops = 0; isJsonObject(node) && node.$ref !== undefined; hops++) {
      if (hops === mostHops) throw new Flaw(`$ref ${node.$ref} leads back to itself`)
      node = this.target(node.$ref)
    }
    return node
  }

  /** The same, where an object must stand. `what` names it in the flaw. */
  object(start: Json, what: string): JsonObject {
    const node = this.follow(start)
    if (isJsonObject(node)) return node
    throw new Flaw(`${what} is not an object`)
  }
}

export const asObject = (value: Json | undefined): JsonObject => (isJsonObject(value) ? value : {})

export const asList = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : [])

/** YAML reads an unquoted `2` as a number where its author meant text. */
export function asText(value: Json | undefined): string | undefined {
  if (value === undefined || value === null || Array.isArray(value) || isJsonObject(value)) return undefined
  return typeof value === 'object' ? value.text : String(value)
}

export const asTexts = (value: Json | undefined): string[] => asList(value).flatMap((it) => asText(it) ?? [])

/** Some generators quote their booleans. */
export const isTrue = (value: Json | undefined): boolean => value === true || value === 'true'

/** For a flag that turns a check on, which a value such as YAML 1.1's `yes` must not leave off unnoticed. */
export function flagAt(holder: JsonObject, key: string): boolean {
  const value = holder[key] ?? false
  if (isTrue(value) || value === false || value === 'false') return isTrue(value)
  throw new Flaw(`\`${key}\` is not true or false`)
}
