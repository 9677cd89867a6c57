import { fail } from '../family.js'
import { fromBytes, toBytes } from '../value/bytes.js'

const escapes = Array.from(
  { length: 256 },
  (_, byte) => `%${byte.toString(16).toUpperCase().padStart(2, '0')}`,
)

/** Escapes each byte that the global pattern `unsafe` matches. */
export function percentEncode(text: string, unsafe: RegExp): string {
  return toBytes(text)
    .toString('latin1')
    .replace(unsafe, (byte) => escapes[byte.charCodeAt(0)] ?? byte)
}

export function percentDecode(text: string): string {
  if (!text.includes('%')) return text
  if (/%(?![\da-f]{2})/i.test(text)) fail()
  const bytes = toBytes(text)
  let length = 0
  for (let at = 0; at < bytes.length; at++) {
    const escaped = bytes[at] === 0x25
    bytes[length++] = escaped
      ? Number.parseInt(bytes.toString('latin1', at + 1, at + 3), 16)
      : (bytes[at] ?? 0)
    if (escaped) at += 2
  }
  return fromBytes(bytes.subarray(0, length))
}
