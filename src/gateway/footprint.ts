import { Socket } from 'node:net'
import { setFlagsFromString } from 'node:v8'
import { Client } from 'undici'

/**
 * Undici's HTTP parser is one huge Wasm function. Optimizing it leaves up to 12 MB in the allocator for good, so
 * undici is made to compile it now, for a socket that never connects, while V8 marks no module for optimizing.
 * Node 24 optimizes it all the same.
 */
function leaveParserUnoptimized(): void {
  setFlagsFromString('--no-wasm-tier-up')
  setFlagsFromString('--no-wasm-dynamic-tiering')
  const socket = new Socket()
  const client = new Client('http://parser.invalid', { connect: (_, connected) => connected(null, socket) })
  client.request({ method: 'GET', path: '/' }).catch(() => {})
  client.destroy(() => socket.destroy())
  // Policies are optimized as they run.
  setFlagsFromString('--wasm-dynamic-tiering')
}

/** For a process that is only a gateway. These settings are read when they are used, so they can be set late. */
export function keepFootprintSmall(): void {
  // By default the old generation may reach four times its live size between collections.
  setFlagsFromString('--heap-growing-percent=25')
  // So little survives a scavenge that waking helper threads costs more than they save.
  setFlagsFromString('--no-parallel-scavenge')
  leaveParserUnoptimized()
}
