import { randomUUID } from 'node:crypto'
import { asString, type Family, fail } from './family.js'
import { toBytes } from './value/bytes.js'
import { objectOf, type RegoObject, type Value } from './value/model.js'
import { fromBigInt } from './value/number.js'
import { writeValue } from './value/text.js'

const shape = /^(?:[\da-f]{32}|(?:urn:uuid:)?[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i
/** Ticks of 100 ns from the start of the Gregorian calendar to 1970. */
const ticksBeforeUnix = 122192928000000000n

function uuidBytes(text: string): Buffer {
  const written = toBytes(text).toString('latin1')
  // Go's parser drops the first and last of 38 bytes without checking that they are braces.
  const bare = written.length === 38 ? written.slice(1, -1) : written
  return shape.test(bare) ? Buffer.from(bare.slice(-36).replaceAll('-', ''), 'hex') : fail()
}

function variantOf(byte: number): string {
  if (byte < 0x80) return 'Reserved'
  return byte < 0xc0 ? 'RFC4122' : byte < 0xe0 ? 'Microsoft' : 'Future'
}

function timeFields(bytes: Buffer): Record<string, Value> {
  const high = ((bytes.readUInt16BE(6) & 0xfff) << 16) | bytes.readUInt16BE(4)
  const ticks = (BigInt(high) << 32n) | BigInt(bytes.readUInt32BE(0))
  const node = bytes.readUInt8(10)
  return {
    time: fromBigInt(BigInt.asIntN(64, (ticks - ticksBeforeUnix) * 100n)),
    nodeid: bytes.toString('hex', 10).replace(/..(?!$)/g, '$&-'),
    macvariables: `${node & 2 ? 'local' : 'global'}:${node & 1 ? 'multicast' : 'unicast'}`,
    clocksequence: bytes.readUInt16BE(8) & 0x3fff,
  }
}

function parseUuid(text: string): RegoObject {
  const bytes = uuidBytes(text)
  const version = bytes.readUInt8(6) >> 4
  const domain = bytes.readUInt8(9)
  return objectOf({
    version,
    variant: variantOf(bytes.readUInt8(8)),
    ...((version === 1 || version === 2) && timeFields(bytes)),
    ...(version === 2 && {
      id: bytes.readUInt32BE(0),
      domain: ['Person', 'Group', 'Org'][domain] ?? `Domain${domain}`,
    }),
  })
}

export const builtins: Family = {
  'uuid.parse': ([text]) => parseUuid(asString(text)),
  'uuid.rfc4122': ([key], { memo }) => {
    const name = `uuid.rfc4122 ${writeValue(key)}`
    if (!memo.has(name)) memo.set(name, randomUUID())
    return memo.get(name) as string
  },
}
