import { lstatSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { describeError, LoadError } from '../../fault.js'

function exists(path: string): boolean {
  try {
    return lstatSync(path) !== undefined
  } catch {
    return false
  }
}

/** Rules that are already in the folder would become part of the new policy. */
function isInUse(folder: string): boolean {
  try {
    return readdirSync(folder).length > 0
  } catch {
    return exists(folder)
  }
}

/** Writes all the files or none, and replaces nothing. */
export function writeNew(folder: string, files: Readonly<Record<string, string>>): void {
  const inTheWay = Object.keys(files).flatMap((name) => {
    const inner = dirname(name)
    if (inner === '.') return exists(join(folder, name)) ? name : []
    return isInUse(join(folder, inner)) ? `${inner}/` : []
  })
  if (inTheWay.length > 0) {
    const problem = `it already has ${[...new Set(inTheWay)].join(', ')}, so nothing was written`
    throw new LoadError(
      folder,
      problem,
      '`init` never overwrites. Move them away, or name another folder with --dir.',
    )
  }
  const written: string[] = []
  try {
    for (const [name, text] of Object.entries(files)) {
      const path = join(folder, name)
      mkdirSync(dirname(path), { recursive: true })
      writeFileSync(path, text, { flag: 'wx' })
      written.push(path)
    }
  } catch (error) {
    for (const path of written) rmSync(path)
    throw new LoadError(folder, describeError(error), 'Name a folder that you can write with --dir.')
  }
}
