import { randomBytes } from 'node:crypto'
import { access, constants, type FileHandle, mkdir, open, readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { describeError, errorCode, LoadError } from '../../fault.js'
import { oneAtATime } from '../../turns.js'
import type { Chunk, Pack, Store } from './chunks.js'
import { countLines } from './queue.js'
import type { UploadOptions } from './upload.js'

const segmentBytes = 1024 * 1024

/** Format 1: event lines, in files whose names sort oldest first. */
const segmentName = /^v1-\d{16}-[\da-f]+\.jsonl$/

interface Segment {
  readonly path: string
  bytes: number
  events: number
}

function isWhole(line: string): boolean {
  try {
    return line.startsWith('{') && Boolean(JSON.parse(line))
  } catch {
    return false
  }
}

async function findSegments(folder: string): Promise<Segment[]> {
  try {
    await mkdir(folder, { recursive: true })
    await access(folder, constants.W_OK)
    const segments: Segment[] = []
    for (const name of (await readdir(folder)).filter((it) => segmentName.test(it)).sort()) {
      const bytes = await readFile(join(folder, name))
      segments.push({ path: join(folder, name), bytes: bytes.length, events: countLines(bytes) })
    }
    return segments
  } catch (error) {
    const remedy = 'Set `persistence_directory` to a folder that this user may read and write.'
    throw new LoadError(folder, `events cannot be spooled here: ${describeError(error)}`, remedy)
  }
}

type Reports = Pick<UploadOptions, 'log' | 'dropped'>

async function readLines({ path, events }: Segment, { log, dropped }: Reports): Promise<string[]> {
  const text = await readFile(path, 'utf8').catch((error) => {
    if (errorCode(error) !== 'ENOENT') throw error
    log.error(`${path}: this spool file is gone. Give each gateway a \`persistence_directory\` of its own.`)
    dropped(events, 'a spool file is gone')
    return ''
  })
  return text.split('\n').filter((line, index) => {
    if (isWhole(line)) return true
    if (line !== '') log.warn(`${path}:${index + 1}: skipped a torn record`)
    return false
  })
}

/** Holds unsent events on disk. A file goes only once all of it has arrived, so an event may arrive twice. */
export async function openSpool(folder: string, pack: Pack, reports: Reports): Promise<Store> {
  const segments = await findSegments(folder)
  const inTurn = oneAtATime()
  let writing: { segment: Segment; handle: FileHandle } | undefined
  let chunks: Chunk[] = []
  let lastNumber = 0

  async function begin() {
    lastNumber = Math.max(lastNumber + 1, Date.now() * 1000)
    const path = join(folder, `v1-${lastNumber}-${randomBytes(4).toString('hex')}.jsonl`)
    const started = { segment: { path, bytes: 0, events: 0 }, handle: await open(path, 'ax', 0o600) }
    segments.push(started.segment)
    return started
  }

  async function seal(): Promise<void> {
    const sealed = writing
    writing = undefined
    await sealed?.handle.close()
  }

  async function append(batch: Buffer, offset: number): Promise<number> {
    // A new file starts with a whole line, also when the last write stopped inside one.
    const from = writing || offset === 0 ? offset : batch.lastIndexOf(10, offset - 1) + 1
    writing ??= await begin()
    const { segment, handle } = writing
    const { bytesWritten } = await handle.write(batch, from)
    const events = countLines(batch.subarray(from, from + bytesWritten))
    for (const total of [segment, store]) {
      total.bytes += bytesWritten
      total.events += events
    }
    if (segment.bytes >= segmentBytes) await seal()
    return from + bytesWritten
  }

  async function removeOldest(): Promise<void> {
    const { path, bytes, events } = segments.shift() as Segment
    store.bytes -= bytes
    store.events -= events
    await rm(path, { force: true })
  }

  const store = {
    bytes: segments.reduce((sum, { bytes }) => sum + bytes, 0),
    events: segments.reduce((sum, { events }) => sum + events, 0),
    write: (batch: Buffer, from: number) => inTurn(() => append(batch, from)),
    async next() {
      for (let oldest = segments[0]; oldest && chunks.length === 0; oldest = segments[0]) {
        await inTurn(async () => (writing?.segment === oldest ? seal() : undefined))
        chunks = await pack(await readLines(oldest, reports))
        if (chunks.length === 0) await removeOldest()
      }
      return chunks[0]
    },
    async sent() {
      chunks.shift()
      if (chunks.length === 0) await removeOldest()
    },
    close: () => inTurn(seal).then(() => 0),
  }
  return store
}
