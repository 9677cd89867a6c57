import { getOwn, type Json, type JsonObject, setOwn } from '../../json/value.js'
import type { Issue } from '../../refusal.js'
import { percentDecode } from '../../request/escapes.js'
import { ambiguous } from '../../request/faults.js'
import type { Shape } from '../types.js'
import { readBrackets } from './brackets.js'
import { locate } from './findings.js'
import { methodField, mistakenFor, Names } from './names.js'
import { type Field, readRepeated, type Sent, scalarOf } from './styles.js'
import { type Attempt, isList, isRecord, memberOf } from './text.js'

/** Pairs, sorted by the field that they belong to. */
export interface Sorted {
  readonly claimed: ReadonlyMap<Field, readonly Sent[]>
  readonly undeclared: readonly Sent[]
}

/** An exploded object has no pair of its own: each member is one. */
export function isSpread({ style, explode, shape }: Field): boolean {
  return explode && (style === 'form' || style === 'cookie') && isRecord(shape) && !isList(shape)
}

/** Gathers pairs by name. A name that repeats, or whose shape is a list, gives a list. */
export function gather(
  pairs: readonly Sent[],
  shapeOf: (name: string) => Shape | undefined,
  attempt: Attempt,
) {
  const record: JsonObject = {}
  const lists = new Map<string, Json[]>()
  for (const pair of pairs) {
    const shape = shapeOf(pair.name)
    const value = scalarOf(pair, isList(shape) ? shape?.items : shape, attempt)
    const list = lists.get(pair.name) ?? []
    lists.set(pair.name, list)
    list.push(value)
    setOwn(record, pair.name, list.length > 1 || isList(shape) ? list : value)
  }
  return record
}

/** The value of a field, from the pairs that `FieldSet.sort` gave it. */
export function readField(field: Field, pairs: readonly Sent[], attempt: Attempt): Json {
  if (
    field.style === 'deepObject' ||
    (field.style === 'json' && pairs.some((it) => it.name !== field.name))
  ) {
    return readBrackets(field, pairs, attempt)
  }
  if (!isSpread(field)) return readRepeated(field, pairs, attempt)
  const record = gather(pairs, (name) => memberOf(field.shape, name), attempt)
  for (const [name, shape] of field.shape?.properties ?? []) {
    if (Array.isArray(getOwn(record, name)) && !isList(shape)) {
      throw ambiguous(field.place, locate(field.place, [name]), 'must be sent only once')
    }
  }
  return record
}

/** The fields of a query string, a Cookie header or a form. */
export class FieldSet {
  private readonly exact = new Map<string, Field>()
  private readonly bracketed: Field[] = []
  private readonly names = new Names()
  /** A spread object that takes whatever no other field claims. */
  private readonly open: Field | undefined

  /** `credentials` are names that the document gives to security schemes rather than to parameters. */
  constructor(
    private readonly place: Issue['in'],
    fields: readonly Field[],
    private readonly credentials: readonly string[] = [],
  ) {
    if (place !== 'cookie') this.names.add(methodField)
    for (const name of credentials) this.names.add(name)
    for (const field of fields.filter(isSpread)) {
      const { properties, additional } = field.shape as Shape
      for (const name of properties.keys()) this.declare(name, field, false)
      this.names.add(field.name, true)
      if (properties.size === 0 || additional) this.open ??= field
    }
    for (const field of fields.filter((it) => !isSpread(it))) {
      const nests = field.style === 'deepObject' || (field.style === 'json' && place === 'body')
      this.declare(field.name, field, nests || isRecord(field.shape))
      if (nests) this.bracketed.push(field)
    }
  }

  /** Refuses any pair that a server could hand to another field than we do. */
  sort(pairs: readonly Sent[]): Sorted {
    const claimed = new Map<Field, Sent[]>()
    const undeclared: Sent[] = []
    for (const pair of pairs) {
      const { name } = pair
      const declared = this.exact.get(name) ?? this.bracketed.find((it) => name.startsWith(`${it.name}[`))
      const isCredential = this.credentials.includes(name)
      if (!declared && !isCredential) this.checkName(name)
      this.checkText(pair, declared !== undefined)
      const field = declared ?? (isCredential ? undefined : this.open)
      if (!field) undeclared.push(pair)
      else if (claimed.has(field)) claimed.get(field)?.push(pair)
      else claimed.set(field, [pair])
    }
    return { claimed, undeclared }
  }

  private declare(name: string, field: Field, hasMembers: boolean): void {
    this.exact.set(name, field)
    this.names.add(name, hasMembers)
  }

  private refuse(name: string, message: string): never {
    throw ambiguous(this.place, locate(this.place, [name]), message)
  }

  private checkName(name: string): void {
    // Older PHP, Rack and ASP.NET decode the names of cookies.
    const twin = this.names.resembling(this.place === 'cookie' ? (percentDecode(name) ?? name) : name)
    if (twin !== undefined) this.refuse(name, mistakenFor(twin))
  }

  /** Looks for a declared name behind a separator that only some servers know. */
  private checkText({ name, raw }: Sent, isDeclared: boolean): void {
    if (this.names.isEmpty) return
    const inCookie = this.place === 'cookie'
    if (isDeclared && !inCookie && raw.includes('=') && !name.endsWith(']') && /(?:\]|%5d)=/i.test(raw)) {
      this.refuse(name, 'holds "]=", which qs takes for the end of the name; write "=" as %3D')
    }
    const separator = inCookie ? /[,\s]/ : /;/
    if (!separator.test(raw) && !separator.test(name)) return
    for (const [, hidden] of `${name}=${raw}`.matchAll(inCookie ? /[,\s]([^,\s=]+)=/g : /;([^;=]+)=/g)) {
      const twin = this.names.resembling(percentDecode((hidden as string).replaceAll('+', ' ')) ?? '')
      if (twin !== undefined)
        this.refuse(name, `holds what some servers read as "${twin}"; percent-encode it`)
    }
  }
}
