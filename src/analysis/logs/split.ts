/** One line, or one item of an array. It has no text when it was too long to hold. */
export interface Piece {
  readonly text: string | undefined
  readonly line: number
}

/** Cuts a stream into pieces, and holds no more than the one in hand. */
export interface Splitter {
  push(chunk: Buffer): Iterable<Piece>
  end(): Iterable<Piece>
}

/** Well over an event with the largest body that `limits.body` allows by default. */
export const longestPiece = 2 ** 26

/** The start of a piece that goes on in the next chunk. */
class Held {
  #parts: Buffer[] = []
  size = 0

  add(part: Buffer): void {
    this.size += part.length
    if (this.size > longestPiece) this.#parts = []
    else if (part.length > 0) this.#parts.push(part)
  }

  take(last: Buffer = Buffer.alloc(0)): string | undefined {
    if (this.size === 0) return last.toString()
    this.add(last)
    const text = this.size > longestPiece ? undefined : Buffer.concat(this.#parts).toString()
    this.#parts = []
    this.size = 0
    return text
  }
}

const marks = Buffer.from('\n"\\{}[]')
const [newline, quote, backslash, openBrace, closeBrace, openBracket, closeBracket] = marks
const isMark = Uint8Array.from({ length: 256 }, (_, byte) => Number(marks.includes(byte)))

function nextMark(chunk: Buffer, from: number): number {
  let at = from
  while (at < chunk.length && isMark[chunk[at] as number] === 0) at++
  return at
}

function splitLines(): Splitter {
  const held = new Held()
  let line = 1
  return {
    *push(chunk) {
      let start = 0
      for (let end = chunk.indexOf(0x0a); end !== -1; end = chunk.indexOf(0x0a, start)) {
        yield { text: held.take(chunk.subarray(start, end)), line: line++ }
        start = end + 1
      }
      held.add(chunk.subarray(start))
    },
    end: () => (held.size > 0 ? [{ text: held.take(), line }] : []),
  }
}

/** The outermost objects, in arrays or not. After a torn one, it starts again at the next unindented line. */
function splitObjects(): Splitter {
  const held = new Held()
  let [line, firstLine, depth] = [1, 1, 0]
  let [inString, escaped, inArray, lineStart] = [false, false, false, false]
  return {
    *push(chunk) {
      let start = 0
      for (let at = 0; at < chunk.length; at++) {
        const mark = escaped ? at : nextMark(chunk, at)
        lineStart &&= mark === at
        at = mark
        const byte = chunk[at]
        if (byte === undefined) break
        if (depth > 0 && lineStart && (byte === openBrace || byte === openBracket)) {
          yield { text: held.take(chunk.subarray(start, at)), line: firstLine }
          depth = 0
        }
        lineStart = byte === newline
        if (lineStart) {
          line++
          inString = escaped = false
        } else if (escaped) escaped = false
        else if (inString) {
          escaped = byte === backslash
          inString = byte !== quote
        } else if (byte === openBrace) {
          if (depth++ === 0) [start, firstLine] = [at, line]
        } else if (depth === 0) inArray = byte === openBracket || (inArray && byte !== closeBracket)
        else if (byte === quote) inString = true
        else if (byte === closeBrace && --depth === 0) {
          yield { text: held.take(chunk.subarray(start, at + 1)), line: firstLine }
        }
      }
      if (depth > 0) held.add(chunk.subarray(start))
    },
    end() {
      if (depth > 0) return [{ text: held.take(), line: firstLine }]
      // An array that stops between two items is torn too.
      return inArray ? [{ text: '{', line }] : []
    },
  }
}

/** OPA uploads arrays, and its `json-pretty` format spreads an object over lines. All else is a line each. */
export function splitterFor(start: Buffer): Splitter {
  return /^\s*(\[\s*[{\]]|\{\r?\n\s+")/.test(start.toString('utf8', 0, 256)) ? splitObjects() : splitLines()
}
