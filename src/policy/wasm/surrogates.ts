const surrogateEscape = /\\u[dD][89a-fA-F]/
const escapes = /\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)/gi

/** OPA's server reads an escaped lone surrogate as U+FFFD. Its Wasm parser aborts, or swallows the next escape. */
export function mendSurrogates(json: string): string {
  if (!json.includes('\\') || !surrogateEscape.test(json)) return json
  return json.replace(escapes, (whole, lone) => (lone ? '\\ufffd' : whole))
}

/** The same for UTF-8 bytes, as the exact `ArrayBuffer` that the SDK needs: it misreads a view. */
export function mendedBuffer(json: Uint8Array): ArrayBuffer {
  const bytes = Buffer.from(json.buffer, json.byteOffset, json.length)
  if (bytes.includes('\\ud') || bytes.includes('\\uD')) {
    return new TextEncoder().encode(mendSurrogates(bytes.toString())).buffer
  }
  const whole = json.buffer instanceof ArrayBuffer && json.length === json.buffer.byteLength
  return whole ? json.buffer : new Uint8Array(json).buffer
}
