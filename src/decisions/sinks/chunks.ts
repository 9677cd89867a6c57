import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import { parseJson } from '../../json/parse.js'
import { type JsonObject, stringifyJson } from '../../json/value.js'

const compress = promisify(gzip)

/** The body of one upload: a gzipped JSON array. */
export interface Chunk {
  readonly body: Buffer
  readonly events: number
}

/** Events that wait for the collector, oldest first. */
export interface Store {
  readonly bytes: number
  readonly events: number
  /** Why it holds events less safely than it should. */
  problem?(): string | undefined
  /** Whether it needs an upload before the period ends. */
  isPressed?(): boolean
  write(batch: Buffer, from: number): Promise<number>
  /** The same chunk until it is `sent`. */
  next(): Promise<Chunk | undefined>
  sent(chunk: Chunk): Promise<void>
  /** Puts on disk what it can, and says whether every event would now outlive a stop. */
  secure?(): Promise<boolean>
  /** Gives the number of events that are lost by closing. */
  close(): Promise<number>
}

export type Pack = (lines: readonly string[]) => Promise<Chunk[]>

function withoutContent(line: string): string {
  const { input: _input, result: _result, masked: _masked, ...rest } = parseJson(line) as JsonObject
  return stringifyJson({ ...rest, erased: ['/input', '/result'] })
}

/**
 * Packs lines into chunks of at most `limit` bytes. OPA drops an event that is too large alone, which would let
 * a caller pad a request out of the log; here it loses its input and result first.
 */
export function createPacker(limit: number, tooLarge: () => void): Pack {
  const chunkOf = async (lines: readonly string[]) => ({
    body: await compress(`[${lines.join(',')}]`),
    events: lines.length,
  })
  return async function pack(lines): Promise<Chunk[]> {
    if (lines.length === 0) return []
    const whole = await chunkOf(lines)
    if (whole.body.length <= limit) return [whole]
    if (lines.length === 1) {
      const bare = await chunkOf(lines.map(withoutContent))
      if (bare.body.length <= limit) return [bare]
      tooLarge()
      return []
    }
    const step = Math.ceil(lines.length / (Math.ceil(whole.body.length / limit) + 1))
    const chunks: Chunk[] = []
    for (let at = 0; at < lines.length; at += step) chunks.push(...(await pack(lines.slice(at, at + step))))
    return chunks
  }
}
