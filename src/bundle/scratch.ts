import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describeError, LoadError } from '../fault.js'
import type { JsonObject } from '../json/value.js'
import { packArchive } from './archive.js'
import { type OpaRun, runOpa } from './opa.js'
import type { RegoModule } from './rego.js'

/** What to put before OPA. */
export interface RegoInput {
  readonly origin: string
  readonly modules: readonly Pick<RegoModule, 'name' | 'place' | 'text'>[]
  /** The manifest's keys that say which Rego syntax each file has. */
  readonly syntax: JsonObject
  /** The `data` document as JSON text. */
  readonly data?: Uint8Array | undefined
}

/** A temporary folder in which OPA finds the sources as one bundle. */
export interface Scratch {
  /** OPA's working folder. Further files, such as an input or a schema, may go here. */
  readonly folder: string
  /** Runs `opa ARGS --bundle SOURCES`. */
  opa(args: readonly string[], stdin?: string): Promise<OpaRun>
  /** The user's own name for a file that OPA's output names. */
  placeOf(file: string): string
}

const archive = 'sources.tar.gz'

/** OPA reads the sources from an archive, so that no name from a bundle becomes a path on disk. */
export async function withScratch<T>(input: RegoInput, use: (scratch: Scratch) => Promise<T>): Promise<T> {
  const { origin, modules, syntax, data } = input
  const packed = await packArchive([
    ...(data ? [{ name: 'data.json', bytes: data }] : []),
    ...modules.map(({ name, text }) => ({ name, bytes: Buffer.from(text) })),
    { name: '.manifest', bytes: Buffer.from(JSON.stringify(syntax)) },
  ])
  const places = new Map<string, string>()
  for (const { name, place } of modules) {
    for (const shown of [name, `/${name}`, `${archive}/${name}`, join(archive, name)])
      places.set(shown, place)
  }
  const folder = await mkdtemp(join(tmpdir(), 'opagate-')).catch((error) => {
    const remedy = 'Set TMPDIR to a writable folder, or serve a bundle from `opagate build`.'
    throw new LoadError(origin, `OPA needs a temporary folder: ${describeError(error)}`, remedy)
  })
  try {
    await writeFile(join(folder, archive), packed)
    return await use({
      folder,
      opa: (args, stdin) => runOpa([...args, '--bundle', archive], { cwd: folder, stdin }),
      placeOf: (file) => places.get(file) ?? file,
    })
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
