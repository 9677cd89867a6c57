import { isUtf8 } from 'node:buffer'

const needsDecoding = /[%\x80-\xff]/

/**
 * Decodes percent-escapes as UTF-8, or gives `undefined`. `text` has a character for each byte, and bytes
 * that were sent unescaped count as UTF-8 too.
 */
export function percentDecode(text: string): string | undefined {
  if (!needsDecoding.test(text)) return text
  const bytes = /[\x80-\xff]/.test(text) ? Buffer.from(text, 'latin1') : undefined
  if (bytes && !isUtf8(bytes)) return undefined
  try {
    return decodeURIComponent(bytes?.toString() ?? text)
  } catch {
    return undefined
  }
}

export const badEscape = 'must be UTF-8, with two hex digits after each "%" (write a percent sign as %25)'
