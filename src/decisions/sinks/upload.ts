import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Config } from '../../config/schema.js'
import { describeError } from '../../fault.js'
import type { Log } from '../../log.js'
import { periodicDelayMs, retryDelayMs } from '../../service/backoff.js'
import { openService } from '../../service/client.js'
import { post, StatusError } from '../../service/post.js'
import { createPacker } from './chunks.js'
import { createMemoryStore } from './memory.js'
import { type Output, patienceMs } from './queue.js'
import { openSpool } from './spool.js'

/** The state of uploads, as OPA's status reports give it. */
export interface UploadStatus {
  readonly code?: 'decision_log_error'
  readonly message?: string
  readonly http_code?: number | undefined
}

export interface UploadOptions {
  readonly log: Log
  dropped(events: number, why: string): void
  changed(status: UploadStatus): void
}

const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip' }

/** However long the period, a backlog goes out at this share of its room, and a failure is tried again this soon. */
const earlyFill = 0.25
const longestRetryMs = 30_000

/** OPA's upload protocol, from a backlog in memory or, with `persistence_directory`, on disk. */
export async function openUpload(config: Config, { log, dropped, changed }: UploadOptions): Promise<Output> {
  const { service: name, resource, reporting } = config.decision_logs
  const folder = config.persistence_directory && join(config.persistence_directory, 'decisions')
  const pack = createPacker(reporting.upload_size_limit_bytes, () =>
    dropped(1, 'one is larger than `upload_size_limit_bytes` even without its input'),
  )
  const store = folder ? await openSpool(folder, pack, { log, dropped }) : createMemoryStore(pack)
  const service = openService(config, name, 'decision_logs')
  const byteLimit = reporting.buffer_size_limit_bytes || (folder ? 2 ** 30 : 2 ** 25)
  const eventLimit = reporting.buffer_type === 'event' ? reporting.buffer_size_limit_events : Infinity
  const fill = (bytes: number, events: number) =>
    Math.max((store.bytes + bytes) / byteLimit, (store.events + events) / eventLimit)
  const isDue = () =>
    fill(0, 0) >= earlyFill ||
    store.isPressed?.() ||
    (reporting.trigger === 'immediate' && store.bytes >= reporting.upload_size_limit_bytes)

  const stop = new AbortController()
  let failures = 0
  let message: string | undefined
  /** The store had no more to give, so whatever it still counts cannot be read now. */
  let stuck = false
  let timer: NodeJS.Timeout | undefined
  let running: Promise<void> | undefined
  let giveUp: NodeJS.Timeout | undefined

  /** Sends what waited when it began, so that steady traffic still goes out in full chunks. */
  async function sendBacklog(): Promise<void> {
    for (let left = Math.max(store.events, 1); left > 0; ) {
      const chunk = await store.next()
      stuck = !chunk
      if (!chunk) return
      await post(service, { resource, headers, body: chunk.body, signal: stop.signal })
      await store.sent(chunk)
      left -= chunk.events
      giveUp?.refresh()
    }
  }

  async function cycle(): Promise<void> {
    try {
      await sendBacklog()
      if (failures > 0) log.info('decision log (upload): the collector takes events again')
      failures = 0
      message = undefined
      changed({})
    } catch (error) {
      message = describeError(error)
      const sequel = giveUp ? '' : '; events wait, and are sent again'
      if (failures++ === 0) log.error(`decision log (upload): ${message}${sequel}`)
      const http_code = error instanceof StatusError ? error.status : undefined
      changed({ code: 'decision_log_error', message, http_code })
    }
  }

  function schedule(delayMs: number): void {
    clearTimeout(timer)
    timer = setTimeout(() => {
      running = cycle().then(() => {
        running = undefined
        if (giveUp) return
        const longest = Math.min(reporting.max_delay_seconds * 1000, longestRetryMs)
        schedule(
          failures > 0 ? retryDelayMs(failures, longest) : isDue() && !stuck ? 0 : periodicDelayMs(reporting),
        )
      })
    }, delayMs)
  }
  schedule(store.bytes > 0 ? 0 : periodicDelayMs(reporting))

  return {
    async write(batch, from) {
      const reached = await store.write(batch, from)
      if (!running && !giveUp && failures === 0 && isDue()) schedule(0)
      return reached
    },
    held: () => store.events,
    problem: () => store.problem?.() ?? message,
    fill,
    async close() {
      clearTimeout(timer)
      giveUp = setTimeout(() => stop.abort(new Error('the collector is too slow to wait for')), patienceMs)
      const secured = await store.secure?.()
      await running
      // What is spooled can wait for the next start; what is in memory has only these tries.
      for (let tries = secured ? 1 : 4; tries > 0 && store.events > 0 && !stop.signal.aborted; tries--) {
        await cycle()
        if (failures > 0 && tries > 1) await sleep(250)
      }
      clearTimeout(giveUp)
      const lost = await store.close()
      if (lost > 0) dropped(lost, 'the collector did not take them before the stop')
      await service.close()
    },
  }
}
