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

  /** Makes sure that this address exists, without the module's knowing. Throws at the limit. */
  reserve(address: number): void {
    if (address < this.bytes.length) return
    const wanted = Math.floor(address / pageSize) + 1
    const real = this.bytes.length / pageSize
    this.#check(wanted)
    this.wasm.grow(Math.min(Math.max(wanted, real * 2), this.#maximum) - real)
    this.bytes = Buffer.from(this.wasm.buffer)
  }

  /** Stands in for `memory.grow`. */
  grow(more: number): number {
    this.reserve((this.pages + more) * pageSize - 1)
    this.pages += more
    return this.pages - more
  }

  /** Where the C string at `address` ends. */
  endOf(address: number): number {
    return this.bytes.indexOf(0, address)
  }

  stringAt(address: number): Buffer {
    return this.bytes.subarray(address, this.endOf(address))
  }
}
