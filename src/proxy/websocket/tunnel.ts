import type { Duplex } from 'node:stream'
import { closeFrame, Frames } from './frames.js'
import { goingAway } from './handshake.js'

/** How long a peer has to read our Close frame and hang up. */
const closingMs = 1000

/** Timers cannot span a long-lived credential, and they stand still while the machine sleeps. */
const longestWaitMs = 60_000

/** Copies one direction. Gives the function that stops it, with a Close frame unless that would split one. */
function copy(from: Duplex, to: Duplex, masked: boolean) {
  const frames = new Frames()
  from.on('data', (chunk: Buffer) => frames.pass(chunk)).pipe(to)
  return (code: number, reason: string) => {
    from.unpipe(to).resume()
    if (!to.writable) return
    if (frames.atBoundary) to.write(closeFrame(code, reason, masked))
    to.end()
  }
}

/** Joins two sockets byte for byte, until either closes, the credential expires or the gateway stops. */
export function tunnel(client: Duplex, api: Duplex, expiresAt: number | undefined): void {
  const stops = [copy(client, api, true), copy(api, client, false)]
  let timer: NodeJS.Timeout | undefined

  function close(code: number, reason: string): void {
    clearTimeout(timer)
    client.off(goingAway, shutDown)
    for (const stop of stops) stop(code, reason)
    timer = setTimeout(destroy, closingMs).unref()
  }

  function destroy(): void {
    clearTimeout(timer)
    client.destroy()
    api.destroy()
  }

  function shutDown(): void {
    close(1001, 'The gateway is shutting down.')
  }

  function checkExpiry(at: number): void {
    const left = at - Date.now()
    if (left <= 0) close(1008, 'The credential has expired.')
    else timer = setTimeout(checkExpiry, Math.min(left, longestWaitMs), at).unref()
  }

  client.on(goingAway, shutDown)
  client.on('close', () => {
    clearTimeout(timer)
    // What the client sent last may still be on its way to the API.
    api.end().resume()
    timer = setTimeout(destroy, closingMs).unref()
  })
  api.on('error', destroy)
  if (expiresAt !== undefined) checkExpiry(expiresAt)
}
