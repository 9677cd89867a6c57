import { fail } from '../family.js'
import type { BuiltinContext } from '../types.js'
import { formatCidr, isV4, type Network, networkAround, parseAddress, parseCidr } from './address.js'

interface Range extends Network {
  /** How it prints while it has not been merged with another. */
  readonly text?: string
}

/** A bare IPv4 address stands for its classful network, and keeps its host part when printed. */
function parseRange(text: string): Range {
  const address = parseAddress(text)
  if (address === undefined) {
    const network = parseCidr(text) ?? fail()
    return { ...network, text: formatCidr(network) }
  }
  if (!isV4(address)) fail()
  const lead = (address >> 24n) & 0xffn
  const network = networkAround(address, lead < 128 ? 24 : lead < 192 ? 16 : 8)
  return { ...network, text: formatCidr(network, address) }
}

function coveringCidrs({ first, last }: Network): string[] {
  const cidrs: string[] = []
  for (let start = first; start <= last; ) {
    let size = start & -start || 1n << 128n
    while (start + size - 1n > last) size >>= 1n
    cidrs.push(formatCidr({ first: start, last: start + size - 1n }))
    start += size
  }
  return cidrs
}

export function mergeCidrs(texts: readonly string[], context: BuiltinContext): string[] {
  const ranges = texts.map((text) => {
    context.checkTime()
    return parseRange(text)
  })
  const merged: Range[] = []
  for (const range of ranges.sort((a, b) => Number(a.first - b.first))) {
    const previous = merged.at(-1)
    if (!previous || range.first > previous.last + 1n) merged.push(range)
    else {
      const { last } = range.last > previous.last ? range : previous
      merged.splice(-1, 1, { first: previous.first, last })
    }
  }
  return merged.flatMap((range) => range.text ?? coveringCidrs(range))
}
