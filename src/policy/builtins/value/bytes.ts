import { isUtf8 } from 'node:buffer'

// A Rego string is any run of bytes: `hex.decode` and `base64.decode` make ones that are not UTF-8. Here such a
// byte is the lone surrogate U+DC00 plus its value, which no valid text holds.

const strayByte = 0xdc00

export function isStrayByte(codePoint: number): boolean {
  return codePoint >= strayByte + 0x80 && codePoint <= strayByte + 0xff
}

export function toBytes(text: string): Buffer {
  if (text.isWellFormed()) return Buffer.from(text)
  const bytes = Buffer.allocUnsafe(text.length * 3)
  let length = 0
  for (const character of text) {
    const code = character.charCodeAt(0)
    if (code < 0x80 || isStrayByte(code)) bytes[length++] = code & 0xff
    else length += bytes.write(character, length)
  }
  return bytes.subarray(0, length)
}

/** The length of the valid UTF-8 sequence at `at`, or 0. */
function sequenceLength(bytes: Buffer, at: number): number {
  const lead = bytes[at] ?? 0
  if (lead < 0x80) return 1
  if (lead < 0xc2 || lead > 0xf4) return 0
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
  for (let next = 1; next < length; next++) if ((bytes[at + next] ?? 0) >> 6 !== 2) return 0
  const second = bytes[at + 1] ?? 0
  const lowest = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80
  const highest = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf
  return second >= lowest && second <= highest ? length : 0
}

export function fromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  const units = Buffer.allocUnsafe(bytes.length * 2)
  let written = 0
  for (let at = 0; at < bytes.length; ) {
    const length = sequenceLength(bytes, at)
    const byte = bytes[at] ?? 0
    if (length > 1) written += units.write(bytes.toString('utf8', at, at + length), written, 'utf16le')
    else written = units.writeUInt16LE(length ? byte : strayByte + byte, written)
    at += length || 1
  }
  return units.toString('utf16le', 0, written)
}
