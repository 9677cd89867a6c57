import { createGunzip } from 'node:zlib'

export type Chunks = AsyncIterable<Buffer>

/** The first `size` bytes or more, and a stream that still starts with them. */
export async function peek(chunks: Chunks, size: number): Promise<[start: Buffer, all: Chunks]> {
  const iterator = chunks[Symbol.asyncIterator]()
  let start = Buffer.alloc(0)
  let failure: unknown
  while (start.length < size && failure === undefined) {
    const next = await iterator.next().catch((error) => {
      failure = error
    })
    if (!next || next.done) break
    start = Buffer.concat([start, next.value])
  }
  async function* all() {
    try {
      yield start
      if (failure !== undefined) throw failure
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return [start, all()]
}

/** Deflate can grow a thousandfold, and each step's output is held at once. */
const step = 8192

/** A piped stream drops what it holds when it fails. This gives everything before the damage, and then throws. */
async function* gunzipped(chunks: Chunks): Chunks {
  const gunzip = createGunzip({ chunkSize: 2 ** 16 })
  const output: Buffer[] = []
  let wake = () => {}
  gunzip.on('data', (chunk) => output.push(chunk))
  for (const event of ['error', 'close']) gunzip.on(event, () => wake())
  async function* after(act: (done: () => void) => void) {
    await new Promise<void>((resolve) => {
      wake = resolve
      if (gunzip.destroyed) resolve()
      else act(resolve)
    })
    yield* output.splice(0)
    if (gunzip.errored) throw gunzip.errored
  }
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += step) {
        yield* after((done) => gunzip.write(chunk.subarray(at, at + step), done))
      }
    }
    yield* after(() => gunzip.end())
  } finally {
    gunzip.destroy()
  }
}

/** The content, whether or not it is gzipped and whatever its file is called. */
export async function decompressed(chunks: Chunks): Promise<Chunks> {
  const [start, all] = await peek(chunks, 2)
  return start[0] === 0x1f && start[1] === 0x8b ? gunzipped(all) : all
}
