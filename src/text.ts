import { readFileSync } from 'node:fs'
import { describeError, errorCode, LoadError } from './fault.js'

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  // Every format that we read starts with ASCII, so a zero byte gives away UTF-16 that has no mark.
  if (first && second === 0) return 'utf-16le'
  if (first === 0 && second) return 'utf-16be'
  return 'utf-8'
}

/** Decodes a file that a person saved: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array, place: string): string {
  const encoding = encodingOf(bytes)
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
    // YAML parsers take a file whose lines end in a lone CR for one line, and so often for one comment.
    if (!text.includes('\0')) return text.includes('\n') ? text : text.replaceAll('\r', '\n')
  } catch {
    // Reported below, with the line.
  }
  const lenient = new TextDecoder(encoding).decode(bytes).replaceAll('\0', '\ufffd')
  const line = lenient.slice(0, lenient.indexOf('\ufffd')).split('\n').length
  throw new LoadError(`${place}:${line}`, 'the text is neither UTF-8 nor UTF-16', 'Save the file as UTF-8.')
}

/** Reads a file that the user named. `setting` is the key or flag that named it. */
export function readUserFile(path: string, setting: string): Buffer {
  try {
    return readFileSync(path)
  } catch (error) {
    const problems: Record<string, string> = {
      ENOENT: 'no such file',
      EISDIR: 'this is a folder, not a file',
      EACCES: 'permission denied',
    }
    const problem = problems[errorCode(error) ?? ''] ?? describeError(error)
    throw new LoadError(path, problem, `Point \`${setting}\` at a file that opagate can read.`)
  }
}

export function readUserText(path: string, setting: string): string {
  return decodeText(readUserFile(path, setting), path)
}

export function isHttpUrl(location: string): boolean {
  return /^https?:\/\//i.test(location)
}
