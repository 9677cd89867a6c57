/** Follows the frames in one direction (RFC 6455, section 5.2), only to know where one could be added. */
export class Frames {
  private readonly header = Buffer.alloc(14)
  private headerSize = 0
  private payloadLeft = 0

  get atBoundary(): boolean {
    return this.headerSize === 0 && this.payloadLeft === 0
  }

  pass(chunk: Buffer): void {
    let at = 0
    while (at < chunk.length) {
      if (this.payloadLeft === 0) this.takeHeaderByte(chunk[at++] as number)
      const skipped = Math.min(this.payloadLeft, chunk.length - at)
      this.payloadLeft -= skipped
      at += skipped
    }
  }

  private takeHeaderByte(byte: number): void {
    const { header } = this
    header[this.headerSize++] = byte
    const second = header[1] as number
    const length = second & 0x7f
    const extended = length === 127 ? 8 : length === 126 ? 2 : 0
    if (this.headerSize < 2 + extended + (second & 0x80 ? 4 : 0)) return
    this.headerSize = 0
    if (extended === 8) this.payloadLeft = Number(header.readBigUInt64BE(2))
    else this.payloadLeft = extended === 2 ? header.readUInt16BE(2) : length
  }
}

/** A Close frame. One to a server needs a mask; zero will do, since no client chose these bytes. */
export function closeFrame(code: number, reason: string, masked: boolean): Buffer {
  const payload = [code >> 8, code & 0xff, ...Buffer.from(reason)]
  const length = masked ? [0x80 | payload.length, 0, 0, 0, 0] : [payload.length]
  return Buffer.from([0x88, ...length, ...payload])
}
