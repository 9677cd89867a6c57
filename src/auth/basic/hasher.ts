import { Worker } from 'node:worker_threads'

const idleMs = 60_000

/** Checks passwords on a thread of its own, one at a time. The thread runs only while there is work for it. */
export class Hasher {
  #worker: Worker | undefined
  #idle: NodeJS.Timeout | undefined
  #job: { resolve(matches: boolean): void; reject(error: unknown): void } | undefined

  /** Call it again only once it has settled. */
  matches(password: string, hash: string): Promise<boolean> {
    clearTimeout(this.#idle)
    this.#worker ??= this.#start()
    const worker = this.#worker
    return new Promise<boolean>((resolve, reject) => {
      this.#job = { resolve, reject }
      worker.ref()
      worker.postMessage([password, hash])
    }).finally(() => {
      worker.unref()
      this.#idle = setTimeout(() => this.close(), idleMs).unref()
    })
  }

  #start(): Worker {
    const worker = new Worker(new URL('./worker.js', import.meta.url), { execArgv: [], env: {} })
    const ended = (error: unknown) => {
      if (this.#worker === worker) this.close(error)
    }
    return worker
      .on('message', (matches) => this.#worker === worker && this.#job?.resolve(matches === true))
      .on('error', ended)
      .on('exit', () => ended(undefined))
  }

  close(cause: unknown = new Error('the hashing thread has stopped')): void {
    clearTimeout(this.#idle)
    void this.#worker?.terminate()
    this.#worker = undefined
    this.#job?.reject(cause)
  }
}
