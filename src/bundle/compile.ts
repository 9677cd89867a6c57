import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Config } from '../config/schema.js'
import { describeError, LoadError } from '../fault.js'
import { packArchive, unpackArchive } from './archive.js'
import { atMostOne, type BundleContents } from './contents.js'
import { isWithin, overlap } from './files.js'
import { readManifest } from './manifest.js'
import { runOpa } from './opa.js'
import type { RegoModule } from './rego.js'

export interface Entrypoints {
  readonly decision: string
  /** The mask and drop rules, which a policy need not have. */
  readonly logging: readonly string[]
}

export interface WasmModule {
  readonly wasm: Uint8Array
  readonly entrypoints: readonly string[]
}

export function entrypointsOf(config: Config): Entrypoints {
  return { decision: config.entrypoint, logging: ['system/log/mask', 'system/log/drop'] }
}

/** OPA reads the sources from an archive, so that no name from a bundle becomes a path on disk. */
const input = 'policy'

function wrongEntrypoint(origin: string, wanted: string, existing: readonly string[]): LoadError {
  const names = [...new Set(existing)].sort()
  const listed = names.slice(0, 30).join(', ') + (names.length > 30 ? ` and ${names.length - 30} more` : '')
  return new LoadError(origin, `there is no entrypoint ${wanted}`, `Set \`entrypoint\` to one of: ${listed}.`)
}

/** OPA's report, with the user's own files in place of the archive's. */
function regoError(report: string, { origin, modules }: BundleContents): LoadError {
  const places = new Map(modules.map(({ name, place }) => [name, place]))
  const text = report
    .replace(/^error: (load error: )?(bundle \S+: )?(\d+ errors? occurred[^:]*:\s*)?/, '')
    .replace(/^(?:policy\.tar\.gz)?\/?(.+?\.rego)(?=:\d)/gm, (whole, name) => places.get(name) ?? whole)
    .trimEnd()
  const [, place = origin, problem = text] = /^(.+?\.rego:\d+): (.*)$/s.exec(text) ?? []
  const remedy = /keyword is required/.test(text)
    ? 'This is Rego from before OPA 1.0: run `opa fmt --v0-v1 --write`, or set "rego_version": 0 in .manifest.'
    : 'Correct the Rego there.'
  return new LoadError(place, problem, remedy)
}

/** Errs towards yes, and OPA has the last word: a mask that was missed would let secrets into the log. */
function mayDefine({ package: path, text }: RegoModule, rule: string): boolean {
  return isWithin(path, rule) || (isWithin(rule, path) && text.includes(rule.split('/').at(-1) ?? ''))
}

async function build(folder: string, bundle: BundleContents, wanted: Entrypoints): Promise<void> {
  const { decision, logging } = wanted
  const flags = [...new Set([decision, ...logging])].map((path) => `--entrypoint=${path}`)
  const args = ['build', '--target=wasm', '--prune-unused', '--output=out.tar.gz', ...flags]
  const { ok, stdout, stderr } = await runOpa([...args, '--bundle', `${input}.tar.gz`], { cwd: folder })
  if (ok) return
  const report = stdout + stderr
  const missing = /entrypoint "(.*)" does not refer to a rule/.exec(report)?.[1]
  if (missing && missing !== decision && logging.includes(missing)) {
    return build(folder, bundle, { decision, logging: logging.filter((path) => path !== missing) })
  }
  if (missing !== decision && !/^error: 1 error occurred: rego_type_error/.test(report)) {
    throw regoError(report, bundle)
  }
  const existing = bundle.modules.flatMap((it) => [it.package, ...it.rules])
  throw wrongEntrypoint(bundle.origin, decision, existing)
}

/** A bundle of the sources alone, which every `opa` command can load with `--bundle`. */
function packSources({ modules, manifest }: BundleContents): Promise<Uint8Array> {
  return packArchive([
    ...modules.map(({ name, text }) => ({ name, bytes: Buffer.from(text) })),
    { name: '.manifest', bytes: Buffer.from(JSON.stringify(manifest.syntax)) },
  ])
}

async function compileSources(bundle: BundleContents, wanted: Entrypoints): Promise<WasmModule> {
  const logging = wanted.logging.filter((rule) => bundle.modules.some((it) => mayDefine(it, rule)))
  const folder = await mkdtemp(join(tmpdir(), 'opagate-')).catch((error) => {
    const remedy = 'Set TMPDIR to a writable folder, or load a bundle from `opagate build`.'
    throw new LoadError(bundle.origin, `compiling needs a temporary folder: ${describeError(error)}`, remedy)
  })
  try {
    await writeFile(join(folder, `${input}.tar.gz`), await packSources(bundle))
    await build(folder, bundle, { ...wanted, logging })
    const built = await readFile(join(folder, 'out.tar.gz'))
    const files = await unpackArchive(built, bundle.origin, { total_size_limit_bytes: 2 ** 30 })
    const wasm = atMostOne(files, 'wasm')
    if (!wasm) throw new LoadError(bundle.origin, 'OPA built no Wasm module', 'Run `opagate install-opa`.')
    const { entrypoints } = readManifest(atMostOne(files, 'manifest'))
    return { wasm: new Uint8Array(wasm.bytes), entrypoints }
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

function checkBuilt(
  { origin, manifest: { entrypoints }, modules }: BundleContents,
  wanted: Entrypoints,
): void {
  if (entrypoints.length > 0 && !entrypoints.includes(wanted.decision)) {
    throw wrongEntrypoint(origin, wanted.decision, entrypoints)
  }
  const rules = modules.flatMap((it) => it.rules)
  const left = wanted.logging.filter(
    (path) => !entrypoints.includes(path) && rules.some((it) => overlap(it, path)),
  )
  if (left.length === 0) return
  throw new LoadError(
    origin,
    `${left.join(' and ')} is in the Rego but not in the Wasm module, so decisions would be logged without it`,
    `Build with \`opagate build\`, or add ${left.map((path) => `-e ${path}`).join(' ')} to \`opa build\`.`,
  )
}

/** The bundle's own Wasm module, or else one compiled from its sources. */
export async function wasmOf(bundle: BundleContents, wanted: Entrypoints): Promise<WasmModule> {
  if (!bundle.wasm) return compileSources(bundle, wanted)
  checkBuilt(bundle, wanted)
  return { wasm: bundle.wasm, entrypoints: bundle.manifest.entrypoints }
}
