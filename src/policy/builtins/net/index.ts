import { asItems, asString, type Family, fail } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'
import { type Entry, isArray, RegoObject, RegoSet, type Value } from '../value/model.js'
import { writeValue } from '../value/text.js'
import { formatAddress, holds, type Network, parseAddress, parseCidr } from './address.js'
import { mergeCidrs } from './merge.js'

const asCidr = (value: Value | undefined) => parseCidr(asString(value)) ?? fail()

function asCidrOrAddress(value: Value | undefined): Network {
  const address = parseAddress(asString(value))
  return address === undefined ? asCidr(value) : { first: address, last: address }
}

const contains = (outer: Network, inner: Network) => holds(outer, inner.first) && holds(outer, inner.last)

/** Each candidate under the key by which a match names it. */
function candidates(value: Value): readonly Entry[] {
  if (typeof value === 'string') return [[value, value]]
  if (isArray(value)) return value.map((item, at) => [at, item])
  if (value instanceof RegoSet) return value.items.map((item) => [item, item])
  return value instanceof RegoObject ? value.entries : []
}

const head = (item: Value) => (isArray(item) ? (item.length ? item[0] : fail()) : asString(item))

function containsMatches(outers: Value, inners: Value, context: BuiltinContext): RegoSet {
  const outerItems = candidates(outers).map(([key, item]) => [key, head(item)] as const)
  if (outerItems.length === 0 || candidates(inners).length === 0) return new RegoSet([])
  const innerNetworks = candidates(inners).map(([key, item]) => {
    context.checkTime()
    return [key, asCidrOrAddress(head(item))] as const
  })
  const pairs: Value[] = []
  let length = 0
  for (const [outerKey, item] of outerItems) {
    context.checkTime()
    const outer = asCidr(item)
    for (const [innerKey, inner] of innerNetworks) {
      if (!contains(outer, inner)) continue
      checkLimit('items', pairs.push([outerKey, innerKey]))
      length += writeValue([outerKey, innerKey]).length
      checkLimit('characters', length)
    }
  }
  return new RegoSet(pairs)
}

function expand(network: Network, context: BuiltinContext): RegoSet {
  checkLimit('items', Number(network.last - network.first) + 1)
  const addresses: string[] = []
  for (let address = network.first; holds(network, address); address++) {
    context.checkTime()
    addresses.push(formatAddress(address))
  }
  return new RegoSet(addresses)
}

export const builtins: Family = {
  'net.cidr_contains': ([outer, inner]) => contains(asCidr(outer), asCidrOrAddress(inner)),
  'net.cidr_intersects': ([first, second]) => {
    const [a, b] = [asCidr(first), asCidr(second)]
    return holds(a, b.first) || holds(b, a.first)
  },
  'net.cidr_contains_matches': ([outers, inners], context) => containsMatches(outers, inners, context),
  'net.cidr_expand': ([cidr], context) => expand(asCidr(cidr), context),
  'net.cidr_is_valid': ([cidr]) => typeof cidr === 'string' && parseCidr(cidr) !== undefined,
  'net.cidr_merge': ([cidrs], context) => new RegoSet(mergeCidrs(asItems(cidrs).map(asString), context)),
}
