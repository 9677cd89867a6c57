import type { Call } from './exchange.js'

const longestHoldMs = 5

/**
 * The calls of one turn of the event loop. Their answers are given out together, since going on with many
 * requests at once costs far less than with each alone, but none waits long for a slow one.
 */
export class Round {
  #open = 0
  #held: (() => void)[] = []
  #timer: NodeJS.Timeout | undefined

  join({ path, body, brief, timeoutMs, resolve, reject }: Call): Call {
    this.#open++
    return {
      path,
      body,
      brief,
      timeoutMs,
      resolve: (reply) => this.#settle(() => resolve(reply)),
      reject: (error) => this.#settle(() => reject(error)),
    }
  }

  #settle(give: () => void): void {
    this.#held.push(give)
    if (--this.#open <= 0) this.#release()
    else this.#timer ??= setTimeout(() => this.#release(), longestHoldMs)
  }

  #release(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    for (const give of this.#held.splice(0)) give()
  }
}
