import { isIPv4, isIPv6 } from 'node:net'
import ipaddr from 'ipaddr.js'

// As in Go, an address is 128 bits, and an IPv4 one is its IPv4-mapped form.

export interface Network {
  readonly first: bigint
  readonly last: bigint
}

const mapped = 0xffffn << 32n

export const isV4 = (address: bigint) => address >> 32n === 0xffffn

const dottedValue = (text: string) => text.split('.').reduce((value, part) => value * 256 + Number(part), 0)

function groupsValue(text: string): [value: bigint, bits: bigint] {
  let [value, bits] = [0n, 0n]
  for (const group of text ? text.split(':') : []) {
    const dotted = group.includes('.')
    const width = dotted ? 32n : 16n
    value = (value << width) | BigInt(dotted ? dottedValue(group) : `0x${group}`)
    bits += width
  }
  return [value, bits]
}

export function parseAddress(text: string): bigint | undefined {
  if (isIPv4(text)) return mapped | BigInt(dottedValue(text))
  if (text.includes('%') || !isIPv6(text)) return undefined
  const [head = '', tail = ''] = text.split('::')
  const [high, bits] = groupsValue(head)
  return (high << (128n - bits)) | groupsValue(tail)[0]
}

export function networkAround(address: bigint, hostBits: number): Network {
  const hosts = (1n << BigInt(hostBits)) - 1n
  return { first: address & ~hosts, last: address | hosts }
}

export function parseCidr(text: string): Network | undefined {
  const [, host = '', prefix] = /^([^/]+)\/(\d+)$/.exec(text) ?? []
  const address = parseAddress(host)
  const hostBits = (host.includes(':') ? 128 : 32) - Number(prefix)
  return address !== undefined && hostBits >= 0 ? networkAround(address, hostBits) : undefined
}

/** An IPv6 network holds no IPv4 address, even where it spans the mapped range. */
export function holds({ first, last }: Network, address: bigint): boolean {
  return address >= first && address <= last && isV4(first) === isV4(address)
}

export function formatAddress(address: bigint): string {
  const bytes = [...Buffer.from(address.toString(16).padStart(32, '0'), 'hex')]
  return isV4(address) ? bytes.slice(12).join('.') : new ipaddr.IPv6(bytes).toRFC5952String()
}

export function formatCidr({ first, last }: Network, shown = first): string {
  const hostBits = (last - first + 1n).toString(2).length - 1
  return `${formatAddress(shown)}/${(isV4(first) ? 32 : 128) - hostBits}`
}
