const slabBytes = 256 * 1024

export interface Batch {
  /** Whole lines. */
  readonly bytes: Buffer
  readonly events: number
}

/** Encodes lines as they come, side by side, so that no string has to live until the write. */
export class Batcher {
  #slab = Buffer.alloc(0)
  #start = 0
  #end = 0
  #events = 0

  constructor(readonly finished: (batch: Batch) => void) {}

  /** Gives the bytes that the line took. */
  add(line: string): number {
    // No character takes more than three bytes, so a short line need not be measured.
    const room = 1 + (line.length < 8192 ? line.length * 3 : Buffer.byteLength(line))
    if (this.#end + room > this.#slab.length) {
      this.finish()
      this.#slab = Buffer.allocUnsafeSlow(Math.max(room, slabBytes))
      this.#start = this.#end = 0
    }
    const size = this.#slab.write(line, this.#end) + 1
    this.#end += size
    this.#slab[this.#end - 1] = 10
    this.#events++
    return size
  }

  finish(): void {
    if (this.#events === 0) return
    const batch = { bytes: this.#slab.subarray(this.#start, this.#end), events: this.#events }
    this.#start = this.#end
    this.#events = 0
    this.finished(batch)
  }
}
