import { createReadStream } from 'node:fs'
import { describeError, errorCode, LoadError } from '../../fault.js'
import { JsonError, parseJson } from '../../json/parse.js'
import { isJsonObject, type Json } from '../../json/value.js'
import { type Chunks, decompressed, peek } from './bytes.js'
import { isDecisionEvent, type Logged, readLogged } from './event.js'
import { standardInput, unreadable } from './files.js'
import { longestPiece, type Piece, splitterFor } from './split.js'

export interface Damage {
  readonly place: string
  readonly problem: string
}

export interface Reading {
  /** Only pieces with this text are parsed. */
  readonly containing?: string
  damaged(damage: Damage): void
}

/** Text that is no part of an event, such as a line of the gateway's stderr, gives `undefined`. */
function parsePiece(text: string): Json | JsonError | undefined {
  const start = text.indexOf('{')
  const isBare = start === 0 || (start > 0 && text.slice(0, start).trim() === '')
  // `docker compose logs` and `kubectl logs --timestamps` put something before each line.
  if (!isBare && !/"(decision_id|labels|timestamp|opagate)":/.test(text)) return undefined
  try {
    return parseJson(start > 0 ? text.slice(start) : text)
  } catch (error) {
    if (error instanceof JsonError) return error
    throw error
  }
}

function* eventsIn(
  pieces: Iterable<Piece>,
  file: string,
  { containing, damaged }: Reading,
): Iterable<Logged> {
  for (const { text, line } of pieces) {
    if (text === undefined) {
      damaged({ place: `${file}:${line}`, problem: `longer than ${longestPiece / 2 ** 20} MiB` })
    } else if (containing === undefined || text.includes(containing)) {
      const value = parsePiece(text)
      if (value instanceof JsonError) damaged({ place: `${file}:${line}`, problem: `torn: ${value.message}` })
      else if (isJsonObject(value) && isDecisionEvent(value)) yield readLogged(value, file, line)
    }
  }
}

async function* readLog(source: Chunks, file: string, reading: Reading): AsyncIterable<Iterable<Logged>> {
  const [start, chunks] = await peek(await decompressed(source), 256)
  if (/^(fffe|feff)/.test(start.toString('hex', 0, 2))) {
    throw new LoadError(file, 'the log is UTF-16', 'Save it as UTF-8.')
  }
  const splitter = splitterFor(start)
  try {
    for await (const chunk of chunks) yield eventsIn(splitter.push(chunk), file, reading)
  } catch (error) {
    if (!errorCode(error)?.startsWith('Z_')) throw unreadable(file, error)
    reading.damaged({ place: file, problem: `broken gzip, read up to there: ${describeError(error)}` })
  }
  yield eventsIn(splitter.end(), file, reading)
}

/** The decision events of these files, in batches that are parsed as they are walked. Memory stays flat. */
export async function* readLogs(files: readonly string[], reading: Reading): AsyncIterable<Iterable<Logged>> {
  for (const file of files) {
    if (file === standardInput) yield* readLog(process.stdin, 'stdin', reading)
    else yield* readLog(createReadStream(file), file, reading)
  }
}
