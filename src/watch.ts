import { readdir, realpath, stat } from 'node:fs/promises'
import { join } from 'node:path'

async function fingerprint(path: string, seen: Set<string>): Promise<string> {
  try {
    const real = await realpath(path)
    if (seen.has(real)) return ''
    seen.add(real)
    const stats = await stat(real)
    if (!stats.isDirectory()) return `${real}:${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}\n`
    let print = ''
    for (const name of (await readdir(real)).sort()) {
      if (name !== '.git' && name !== 'node_modules') print += await fingerprint(join(real, name), seen)
    }
    return print
  } catch {
    return `${path}:missing\n`
  }
}

/**
 * Calls `changed`, which must not reject, once files or folders have changed and then held still for one
 * interval. Resolves to a function that stops watching. Await it before the first read, so that no change
 * falls in between.
 *
 * It polls because inotify misses bind mounts, network volumes and the symlink swap of Kubernetes.
 */
export async function watchPaths(
  paths: () => readonly string[],
  changed: () => unknown,
  intervalMs = 500,
): Promise<() => void> {
  const look = async () => (await Promise.all(paths().map((path) => fingerprint(path, new Set())))).join('')
  let announced = await look()
  let previous = announced
  let stopped = false
  const timer = setTimeout(async () => {
    const current = await look()
    if (!stopped && current === previous && current !== announced) {
      announced = current
      await changed()
    }
    previous = current
    if (!stopped) timer.refresh()
  }, intervalMs).unref()
  return () => {
    stopped = true
    clearTimeout(timer)
  }
}
