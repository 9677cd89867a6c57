import { setFlagsFromString } from 'node:v8'

/** For a process that is only a gateway. These settings are read when they are used, so they can be set late. */
export function keepFootprintSmall(): void {
  // By default the old generation may reach four times its live size between collections.
  setFlagsFromString('--heap-growing-percent=25')
  // So little survives a scavenge that waking helper threads costs more than they save.
  setFlagsFromString('--no-parallel-scavenge')
  // Optimizing undici's HTTP parser with unrolled loops takes some 20 MB more for a moment, and gains nothing.
  setFlagsFromString('--no-wasm-loop-unrolling')
}
