import type { BuiltinContext } from '../builtins/types.js'
import { timeLimitError } from '../failure.js'

/** One evaluation's clocks and memo. Each is set up on first use, which most evaluations never reach. */
export class Context implements BuiltinContext {
  #nowNs: bigint | undefined
  #memo: Map<string, unknown> | undefined
  #deadline: number | undefined

  constructor(
    readonly limitMs: number,
    nowNs?: bigint,
  ) {
    this.#nowNs = nowNs
  }

  get nowNs(): bigint {
    this.#nowNs ??= BigInt(Date.now()) * 1_000_000n
    return this.#nowNs
  }

  get memo(): Map<string, unknown> {
    this.#memo ??= new Map()
    return this.#memo
  }

  checkTime(): void {
    const now = performance.now()
    this.#deadline ??= now + this.limitMs
    if (now > this.#deadline) throw timeLimitError(this.limitMs)
  }
}
