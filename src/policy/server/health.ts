import { describeError } from '../../fault.js'
import type { Log } from '../../log.js'
import { describeReply, probeTimeoutMs } from './api.js'
import type { Client } from './client.js'

const intervalMs = 1000

export interface Health {
  ready(): boolean
  /** Resolves after a probe that began after this call. */
  recheck(): Promise<void>
  stop(): void
}

export async function findProblem(client: Client): Promise<string | undefined> {
  try {
    const reply = await client.send('/health?bundles', undefined, probeTimeoutMs)
    return reply.status === 200 ? undefined : describeReply(reply)
  } catch (error) {
    return describeError(error)
  }
}

/** Probes now and then every second, and logs each change. `probed`, which must not reject, hears first. */
export async function watchHealth(
  client: Client,
  log: Log | undefined,
  probed: (ready: boolean, wasReady: boolean) => Promise<void>,
): Promise<Health> {
  let ready = false
  let logged: string | undefined
  let stopped = false
  let timer: NodeJS.Timeout | undefined
  let next: Promise<void> | undefined
  let last = Promise.resolve()

  function recheck(): Promise<void> {
    next ??= last.then(probe)
    last = next
    return next
  }

  async function probe(): Promise<void> {
    next = undefined
    clearTimeout(timer)
    const problem = await findProblem(client)
    await probed(!problem, ready)
    if (stopped) return
    ready = !problem
    if (problem && problem !== logged) log?.warn(`OPA at ${client.shown} is not ready: ${problem}`)
    if (!problem && logged) log?.info(`OPA at ${client.shown} is ready`)
    logged = problem
    timer = setTimeout(recheck, intervalMs).unref()
  }

  await recheck()
  return {
    ready: () => ready,
    recheck,
    stop() {
      stopped = true
      clearTimeout(timer)
    },
  }
}
