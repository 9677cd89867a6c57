import { randomUUID } from 'node:crypto'
import { mkdir, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import type { Config } from '../config/schema.js'
import { LoadError } from '../fault.js'

/** Where OPA would keep this bundle, so that either can start from the other's copy. */
export function persistedPath(config: Config, name: string): string {
  if (name.split(/[/\\]/).includes('..')) {
    throw new LoadError(`bundles.${name}`, 'a persisted bundle cannot have ".." in its name', 'Rename it.')
  }
  return join(config.persistence_directory ?? resolve('.opa'), 'bundles', name, 'bundle.tar.gz')
}

/** Replaces a file in one step: a reader or a crash sees the old one or the new. */
export async function writeAtomically(path: string, bytes: Uint8Array, mode: number): Promise<void> {
  await mkdir(dirname(path), { recursive: true })
  const temporary = `${path}.${randomUUID()}.tmp`
  try {
    await writeFile(temporary, bytes, { mode, flush: true })
    await rename(temporary, path)
  } finally {
    await rm(temporary, { force: true })
  }
}
