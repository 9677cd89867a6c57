const needsDecoding = /[%\x80-\xff]/

/**
 * Decodes percent-escapes as UTF-8, or gives `undefined`. `text` has a character for each byte, as Node reads
 * a request's head, so bytes that were sent unescaped count as UTF-8 too.
 */
export function percentDecode(text: string): string | undefined {
  if (!needsDecoding.test(text)) return text
  try {
    return decodeURIComponent(text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`))
  } catch {
    return undefined
  }
}

export const badEscape = 'must be UTF-8, with two hex digits after each "%" (write a percent sign as %25)'
