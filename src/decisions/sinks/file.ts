import { constants, existsSync } from 'node:fs'
import { type FileHandle, mkdir, open, rename } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Config } from '../../config/schema.js'
import { describeError, errorCode, LoadError } from '../../fault.js'
import type { Output } from './queue.js'

type Rotation = Config['decision_logs']['rotate']

interface OpenFile {
  readonly handle: FileHandle
  readonly regular: boolean
  size: number
}

// Without O_NONBLOCK, a named pipe that nobody reads would hold a thread, and with it the exit.
const flags = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | (constants.O_NONBLOCK ?? 0)

async function endsMidLine(path: string, size: number): Promise<boolean> {
  const reader = await open(path, 'r').catch(() => undefined)
  const last = await reader?.read(Buffer.alloc(1), 0, 1, size - 1).finally(() => reader.close())
  return last?.bytesRead === 1 && last.buffer[0] !== 10
}

/** A line that a crash left torn is ended first, so that it takes no good line with it. */
async function openFile(path: string): Promise<OpenFile> {
  await mkdir(dirname(path), { recursive: true })
  const handle = await open(path, flags, 0o640)
  try {
    const stats = await handle.stat()
    const torn = stats.isFile() && stats.size > 0 && (await endsMidLine(path, stats.size))
    if (torn) await handle.write('\n')
    return { handle, regular: stats.isFile(), size: stats.size + Number(torn) }
  } catch (error) {
    await handle.close()
    throw error
  }
}

/** FILE becomes FILE.1. Older ones move up only as far as the first gap, so a retry loses none. */
async function shift(path: string, keep: number, age = 0): Promise<void> {
  const name = (index: number) => (index === 0 ? path : `${path}.${index}`)
  if (!existsSync(name(age))) return
  if (age + 1 < keep) await shift(path, keep, age + 1)
  await rename(name(age), name(age + 1))
}

export async function openLogFile(path: string, rotation: Rotation): Promise<Output & { reopen(): void }> {
  let file: OpenFile | undefined = await openFile(path).catch((error) => {
    const remedy = 'Set `decision_logs.file` to a place that this user may write.'
    throw new LoadError(path, `the decision log cannot be opened: ${describeError(error)}`, remedy)
  })
  let stale = false

  async function close(): Promise<void> {
    const closing = file
    file = undefined
    await closing?.handle.close()
  }

  /** The end of the last whole line that fits in the file. An empty file takes one line of any length. */
  function fitting({ regular, size }: OpenFile, batch: Buffer, from: number): number {
    if (!rotation || !regular) return batch.length
    const room = rotation.size - size
    const end = room > 0 ? batch.lastIndexOf(10, from + room - 1) + 1 : 0
    const midLine = from > 0 && batch[from - 1] !== 10
    return end <= from && (size === 0 || midLine) ? batch.indexOf(10, from) + 1 : end
  }

  return {
    async write(batch, offset) {
      let from = offset
      if (stale) {
        stale = false
        await close()
      }
      if (!file) {
        file = await openFile(path)
        if (from > 0) from = batch.lastIndexOf(10, from - 1) + 1
      }
      const current = file
      const end = fitting(current, batch, from)
      if (rotation && end <= from) {
        await shift(path, rotation.keep)
        await close()
        return from
      }
      try {
        const { bytesWritten } = await current.handle.write(batch, from, end - from)
        current.size += bytesWritten
        return from + bytesWritten
      } catch (error) {
        if (errorCode(error) !== 'EAGAIN') throw error
        return sleep(5, from)
      }
    },
    reopen() {
      stale = true
    },
    close,
  }
}
