import { access, constants, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { describeError, errorCode, LoadError } from '../../fault.js'
import { countLines } from './queue.js'
import type { UploadOptions } from './upload.js'

/** Format 1: event lines, in files whose names sort oldest first. */
const segmentName = /^v1-\d{16}-[\da-f]+\.jsonl$/

/** One file of the spool. */
export interface Segment {
  readonly path: string
  bytes: number
  events: number
  /** Its content, for as long as the disk will not take it. */
  unwritten?: Buffer[] | undefined
}

export type Reports = Pick<UploadOptions, 'log' | 'dropped'>

function isWhole(line: string): boolean {
  try {
    return line.startsWith('{') && Boolean(JSON.parse(line))
  } catch {
    return false
  }
}

export async function findSegments(folder: string): Promise<Segment[]> {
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

async function readText({ path, events, unwritten }: Segment, { log, dropped }: Reports): Promise<string> {
  if (unwritten) return Buffer.concat(unwritten).toString()
  return readFile(path, 'utf8').catch((error) => {
    if (errorCode(error) !== 'ENOENT') throw error
    log.error(`${path}: this spool file is gone. Give each gateway a \`persistence_directory\` of its own.`)
    dropped(events, 'a spool file is gone')
    return ''
  })
}

export async function readLines(segment: Segment, reports: Reports): Promise<string[]> {
  return (await readText(segment, reports)).split('\n').filter((line, index) => {
    if (isWhole(line)) return true
    if (line !== '') reports.log.warn(`${segment.path}:${index + 1}: skipped a torn record`)
    return false
  })
}

/** Gives an unwritten segment its file, whole or not at all. */
export async function save(segment: Segment): Promise<void> {
  const { path, unwritten } = segment
  if (!unwritten) return
  await mkdir(dirname(path), { recursive: true })
  await writeFile(path, Buffer.concat(unwritten), { mode: 0o600 }).catch(async (error) => {
    await rm(path, { force: true })
    throw error
  })
  segment.unwritten = undefined
}
