import type { Output } from './queue.js'

const ignore = () => {}

/** A pipe's writes are asynchronous, so a reader that stalls fills the queue and holds up no request. */
export function openStdout(): Output {
  // The write's own callback reports the error; unheard, the event would end the process.
  process.stdout.on('error', ignore)
  return {
    write: (batch) =>
      new Promise((resolve, reject) => {
        process.stdout.write(batch, (error) => (error ? reject(error) : resolve(batch.length)))
      }),
    close: async () => void process.stdout.off('error', ignore),
  }
}
