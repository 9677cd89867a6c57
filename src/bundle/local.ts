import { existsSync } from 'node:fs'
import { readdir, readFile, realpath, stat } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { describeError, errorCode, LoadError } from '../fault.js'
import { type SizeLimits, tooLarge } from './archive.js'
import { type BundleFile, kindOf } from './files.js'

/** A bundle before it is opened: an archive's bytes, or the files of a folder. */
export type RawBundle = Uint8Array | readonly BundleFile[]

/** Names that start with two dots are Kubernetes' own copies of the files beside them. */
const isSkipped = (name: string) => name === '.git' || name === 'node_modules' || name.startsWith('..')

async function* walk(folder: string, prefix: string, above: readonly string[]): AsyncGenerator<string> {
  const real = await realpath(folder)
  if (above.includes(real)) return
  for (const entry of await readdir(real, { withFileTypes: true })) {
    if (isSkipped(entry.name) || entry.name.startsWith('.#')) continue
    const path = join(real, entry.name)
    // A broken link is an error, since it may have led to rules that deny.
    const stats = entry.isSymbolicLink() ? await stat(path) : entry
    if (stats.isDirectory()) yield* walk(path, `${prefix}${entry.name}/`, [...above, real])
    else if (stats.isFile()) yield prefix + entry.name
  }
}

/** OPA would pass over DENY.REGO without a word, and its rules with it. */
function checkCase(path: string): void {
  const meant = kindOf(path.toLowerCase())
  if (kindOf(path) !== 'other' || (meant !== 'rego' && meant !== 'data')) return
  throw new LoadError(
    path,
    'OPA knows this kind of file only in lower case',
    `Rename it ${basename(path).toLowerCase()}.`,
  )
}

async function readFolder(folder: string, limits: SizeLimits): Promise<BundleFile[]> {
  // Links are resolved once, so that a swap in mid-read cannot mix two revisions.
  const volume = join(folder, '..data')
  const real = await realpath(existsSync(volume) ? volume : folder)
  const names: string[] = []
  for await (const name of walk(real, '', [])) names.push(name)
  const signed = names.includes('.signatures.json')
  const files: BundleFile[] = []
  let total = 0
  for (const name of names.sort()) {
    checkCase(join(folder, name))
    if (!signed && (kindOf(name) === 'other' || kindOf(name) === 'patch')) continue
    const place = join(folder, name)
    const { size } = await stat(join(real, name))
    total += size
    if (size > (limits.size_limit_bytes ?? Infinity))
      throw tooLarge(place, 'the file', limits, 'size_limit_bytes')
    if (total > limits.total_size_limit_bytes)
      throw tooLarge(folder, 'the folder', limits, 'total_size_limit_bytes')
    files.push({ name, place, bytes: await readFile(join(real, name)) })
  }
  return files
}

/** Reads a folder, a .rego file or a bundle file. */
export async function readLocal(path: string, limits: SizeLimits): Promise<RawBundle> {
  try {
    const stats = await stat(path)
    if (stats.isDirectory()) return await readFolder(path, limits)
    if (stats.size > limits.total_size_limit_bytes)
      throw tooLarge(path, 'the file', limits, 'total_size_limit_bytes')
    checkCase(path)
    const bytes = await readFile(path)
    return path.endsWith('.rego') ? [{ name: basename(path), place: path, bytes }] : bytes
  } catch (error) {
    if (error instanceof LoadError) throw error
    const problems: Record<string, string> = { ENOENT: 'no such file or folder', EACCES: 'permission denied' }
    throw new LoadError(
      (error as NodeJS.ErrnoException).path ?? path,
      problems[errorCode(error) ?? ''] ?? describeError(error),
      'The policy must be a folder, .rego file or bundle file that opagate can read.',
    )
  }
}
