/**
 * The newest lines, bounded in count and in bytes. They are copied into one buffer, so that the garbage
 * collector never sees them, and no line keeps a worker's whole batch alive.
 */
export class Ring {
  private readonly bytes: Buffer
  /** By slot. A start counts every byte ever written, so it also tells whether its line is overwritten. */
  private readonly starts: Float64Array
  private readonly sizes: Uint32Array
  private readonly serials: Float64Array
  private written = 0
  private count = 0

  constructor(
    private readonly mostLines: number,
    mostBytes: number,
  ) {
    this.bytes = Buffer.allocUnsafeSlow(mostBytes)
    this.starts = new Float64Array(mostLines)
    this.sizes = new Uint32Array(mostLines)
    this.serials = new Float64Array(mostLines)
  }

  /** `line` must fit the ring at three bytes a character. */
  add(serial: number, line: string): void {
    const capacity = this.bytes.length
    let offset = this.written % capacity
    if (offset + line.length * 3 > capacity) {
      this.written += capacity - offset
      offset = 0
    }
    const slot = this.count++ % this.mostLines
    const size = this.bytes.write(line, offset)
    this.starts[slot] = this.written
    this.sizes[slot] = size
    this.serials[slot] = serial
    this.written += size
  }

  /** Newest first. The bytes are good only until the next `add`. */
  *held(): Generator<Held> {
    for (let index = this.count - 1; index >= Math.max(0, this.count - this.mostLines); index--) {
      const slot = index % this.mostLines
      const start = this.starts[slot] as number
      if (start < this.written - this.bytes.length) return
      const offset = start % this.bytes.length
      const bytes = this.bytes.subarray(offset, offset + (this.sizes[slot] as number))
      yield { serial: this.serials[slot] as number, bytes }
    }
  }
}

export interface Held {
  /** Orders the lines of several rings. */
  readonly serial: number
  readonly bytes: Buffer
}
