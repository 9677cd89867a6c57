import {
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  Parser,
  type Scalar as ScalarNode,
  type YAMLMap,
} from 'yaml'
import { numberFromText } from '../../../json/value.js'
import { decodeBase64 } from '../encoding.js'
import { asObject, fail } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'
import { fromBytes } from '../value/bytes.js'
import { type Entry, isArray, RegoObject, type Value } from '../value/model.js'
import { fitsInt64, fromBigInt } from '../value/number.js'
import { floatText, forbidden, isTimestamp, resolvePlain, type Scalar } from './scalar.js'

/** Feeds the parser one token at a time, so that the clock is heard, and stops after the first document. */
function* firstDocument(text: string, context: BuiltinContext): Generator<CST.Token> {
  const parser = new Parser()
  for (const lexeme of new Lexer().lex(text)) {
    context.checkTime()
    for (const token of parser.next(lexeme)) {
      yield token
      if (token.type === 'document') return
    }
  }
  yield* parser.end()
}

function scalarOf({ source = '', type, tag }: ScalarNode): Scalar {
  if (!tag) return type === 'PLAIN' ? resolvePlain(source) : source
  const value = resolvePlain(source)
  switch (tag.replace('tag:yaml.org,2002:', '!!')) {
    case '!!binary':
      return fromBytes(decodeBase64(source)).toWellFormed()
    case '!!null':
      return value === null ? value : fail()
    case '!!bool':
      return typeof value === 'boolean' ? value : fail()
    case '!!int':
      return typeof value === 'bigint' ? value : fail()
    case '!!float':
      return typeof value === 'bigint' || typeof value === 'number' ? Number(value) : fail()
    case '!!timestamp':
      return isTimestamp(source) ? source : fail()
    default:
      return source
  }
}

function toValue(scalar: Scalar): Value {
  if (typeof scalar === 'bigint') return fromBigInt(scalar)
  if (typeof scalar === 'string') return scalar.isWellFormed() ? scalar : fail()
  if (typeof scalar !== 'number') return scalar
  return Object.is(scalar, -0) ? numberFromText('-0') : Number.isFinite(scalar) ? scalar : fail()
}

/** A float as a key has the fewest digits that tell it apart in 32 bits. */
function floatKey(value: number): string {
  const single = Math.fround(value)
  if (!Number.isFinite(single)) return Number.isNaN(single) ? '.nan' : single < 0 ? '-.inf' : '.inf'
  let digits = 1
  while (Math.fround(Number(single.toPrecision(digits))) !== single) digits++
  return floatText(single && Number(single.toPrecision(digits)))
}

function toKey(scalar: Scalar): Value {
  if (scalar === null || (typeof scalar === 'bigint' && !fitsInt64(scalar))) fail()
  return toValue(typeof scalar === 'number' ? floatKey(scalar) : String(scalar))
}

class Converter {
  /** With each value, the size that an alias of it adds. A collection has no value until it is closed. */
  readonly anchors = new Map<string, { node: unknown; value?: Value; size: number }>()
  size = 0

  constructor(readonly context: BuiltinContext) {}

  value(node: unknown): Value {
    this.context.checkTime()
    if (isAlias(node)) {
      const { value, size } = this.anchors.get(node.source) ?? fail()
      this.size += size
      checkLimit('characters', this.size)
      return value === undefined ? fail() : value
    }
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null
    const anchor: { node: unknown; value?: Value; size: number } = { node, size: this.size }
    if (node.anchor) this.anchors.set(node.anchor, anchor)
    this.size += 16 + (isScalar(node) ? (node.source?.length ?? 0) : 0)
    if (isScalar(node)) anchor.value = toValue(scalarOf(node))
    else anchor.value = isSeq(node) ? node.items.map((item) => this.value(item)) : this.mapping(node)
    anchor.size = this.size - anchor.size
    return anchor.value
  }

  key(node: unknown): Value {
    if (isAlias(node) || (isScalar(node) && node.anchor)) this.value(node)
    const target = isAlias(node) ? this.anchors.get(node.source)?.node : node
    return isScalar(target) ? toKey(scalarOf(target)) : fail()
  }

  /** In go-yaml v2 a merge overrides the keys before it, and the first of several merged mappings wins. */
  mapping(node: YAMLMap): RegoObject {
    const entries = node.items.flatMap(({ key, value }): readonly Entry[] => {
      const merges = isScalar(key) && key.source === '<<' && key.type === 'PLAIN' && !key.tag
      if (!merges) return [[this.key(key), this.value(value)]]
      const merged = this.value(value)
      return (isArray(merged) && isSeq(value) ? merged.toReversed() : [merged]).flatMap(
        (item) => asObject(item).entries,
      )
    })
    return new RegoObject(entries)
  }
}

/** The first document, typed by go-yaml v2's rules, which are those of YAML 1.1 for the most part. */
export function readYaml(text: string, context: BuiltinContext): Value {
  checkLimit('yaml', text.length)
  if (forbidden.test(text)) fail()
  const composer = new Composer({ schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false })
  const [document] = composer.compose(firstDocument(text, context), true, text.length)
  const errors = document?.errors ?? []
  if (errors.some(({ code }) => code === 'RESOURCE_EXHAUSTION'))
    throw new Error('the YAML is nested too deeply')
  return errors.length ? fail() : new Converter(context).value(document?.contents)
}
