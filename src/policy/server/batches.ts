import type { Call } from './exchange.js'
import type { Lane, LaneEvents } from './lane.js'
import { Round } from './round.js'

/**
 * The size of the read buffer of Go's HTTP server. Once more than this is waiting, it cannot see the connection
 * close, and a runaway evaluation would go on for good.
 */
const batchBytes = 4096
const mostLanes = 64
/** After a stall, calls go one to a connection for this long, so that a slow policy keeps its parallelism. */
const pauseMs = 2000

export interface Batches {
  /** `bytes` is the most that the call takes on the wire. */
  add(call: Call, bytes: number): void
  close(): void
}

/** Pipelines the calls of one turn of the event loop, which saves both processes a wake-up for each. */
export function gatherCalls(
  openLane: (events: LaneEvents) => Lane,
  sendAlone: (call: Call) => void,
): Batches {
  const lanes = new Set<Lane>()
  let idle: Lane[] = []
  let batch: Call[] = []
  let room = batchBytes
  let round: Round | undefined
  let paused: NodeJS.Timeout | undefined
  let closed = false

  const events: LaneEvents = {
    idle: (lane) => idle.push(lane),
    closed(lane) {
      lanes.delete(lane)
      idle = idle.filter((other) => other !== lane)
    },
    resend: sendAlone,
    stalled() {
      paused ??= setTimeout(() => {
        paused = undefined
      }, pauseMs).unref()
    },
  }

  function takeLane(): Lane | undefined {
    if (closed) return undefined
    if (idle.length > 0 || lanes.size >= mostLanes) return idle.pop()
    const lane = openLane(events)
    lanes.add(lane)
    return lane
  }

  function flush(): void {
    const lane = takeLane()
    if (lane) lane.send(batch as [Call, ...Call[]])
    else for (const call of batch) sendAlone(call)
    batch = []
    room = batchBytes
  }

  function endTurn(): void {
    round = undefined
    flush()
  }

  return {
    add(call, bytes) {
      if (paused || bytes > batchBytes / 2) return sendAlone(call)
      if (bytes > room) flush()
      if (!round) setImmediate(endTurn)
      round ??= new Round()
      batch.push(round.join(call))
      room -= bytes
    },
    close() {
      closed = true
      for (const lane of lanes) lane.close()
    },
  }
}
