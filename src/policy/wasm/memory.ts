import { policyError } from '../failure.js'

export const pageSize = 65_536

/** Addresses reach JavaScript as signed 32-bit numbers. */
const mostPages = 2 ** 31 / pageSize - 1

/** A module's memory. Its allocator asks for a page at a time and each real growth is slow, so this doubles. */
export class Memory {
  readonly wasm: WebAssembly.Memory
  /** Replaced whenever the memory grows. */
  bytes: Buffer
  readonly #maximum: number

  constructor(
    /** How many pages the module believes there are. */
    public pages: number,
    readonly limit: number,
  ) {
    this.#maximum = Math.min(Math.floor(limit / pageSize), mostPages)
    this.#check(pages)
    this.wasm = new WebAssembly.Memory({ initial: pages, maximum: this.#maximum })
    this.bytes = Buffer.from(this.wasm.buffer)
  }

  #check(pages: number): void {
    if (pages <= this.#maximum) return
    throw policyError(`the policy needs more than limits.memory (${(this.#maximum * pageSize) / 2 ** 20}MiB)`)
  }

  /** `memory.grow`, except that it throws at the limit. */
  grow(more: number): number {
    const before = this.pages
    const wanted = before + more
    const real = this.bytes.length / pageSize
    if (wanted > real) {
      this.#check(wanted)
      this.wasm.grow(Math.min(Math.max(wanted, real * 2), this.#maximum) - real)
      this.bytes = Buffer.from(this.wasm.buffer)
    }
    this.pages = wanted
    return before
  }

  /** Where the C string at `address` ends. */
  endOf(address: number): number {
    return this.bytes.indexOf(0, address)
  }

  stringAt(address: number): Buffer {
    return this.bytes.subarray(address, this.endOf(address))
  }
}
