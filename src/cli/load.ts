import { setFlagsFromString } from 'node:v8'

/**
 * Imports with V8's optimizing compiler off. It would otherwise work on Node's module loader, which is about to
 * fall idle, and on a single core that delays the start.
 */
export async function loadUnoptimized<T>(load: () => Promise<T>): Promise<T> {
  setFlagsFromString('--no-turbofan')
  try {
    return await load()
  } finally {
    setFlagsFromString('--turbofan')
  }
}
