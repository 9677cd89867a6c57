import { setFlagsFromString } from 'node:v8'

/** For a process that is only a gateway. Both settings are read when they are used, so they can be set late. */
export function keepFootprintSmall(): void {
  // By default the old generation may reach four times its live size between collections.
  setFlagsFromString('--heap-growing-percent=25')
  // Optimizing undici's HTTP parser with unrolled loops takes some 20 MB more for a moment, and gains nothing.
  setFlagsFromString('--no-wasm-loop-unrolling')
}
