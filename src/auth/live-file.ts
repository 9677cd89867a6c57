import { describeError } from '../fault.js'
import { readUserText } from '../text.js'
import { watchPaths } from '../watch.js'
import type { VerifierContext } from './verifier.js'

/** Something that is replaced whole, and only when it has changed. */
export interface Live<T> {
  current(): T
  reload(): Promise<void>
  close(): void
}

/** Follows a file. A fault stops the start; later, it is logged and the last good version stays. */
export async function openLiveFile<T>(
  path: string,
  { key, log }: VerifierContext,
  parse: (text: string) => T,
): Promise<Live<T>> {
  let live: { text: string; value: T } | undefined

  async function reload(): Promise<void> {
    try {
      const text = readUserText(path, key)
      if (text === live?.text) return
      live = { text, value: parse(text) }
      log.info(`${key}: reloaded ${path}`)
    } catch (error) {
      log.error(`${key}: keeping the last good version. ${describeError(error)}`)
    }
  }

  const close = await watchPaths(() => [path], reload)
  try {
    const text = readUserText(path, key)
    live = { text, value: parse(text) }
  } catch (error) {
    close()
    throw error
  }
  return { current: () => live?.value as T, reload, close }
}
