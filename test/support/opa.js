import { findOpa } from '#dist/bundle/opa.js'
import { freePort, send } from './http.js'
import { start } from './process.js'
import { until } from './wait.js'

/** A real OPA server on loopback. `args` are further arguments of `opa run`, such as a policy folder. */
export async function startOpa(t, args, { port, ...options } = {}) {
  port ??= await freePort()
  const url = `http://127.0.0.1:${port}`
  const running = start(
    t,
    findOpa(),
    ['run', '--server', '--skip-version-check', '--addr', `127.0.0.1:${port}`, ...args],
    options,
  )
  await until(() => send(url, '/health'), 'OPA to listen')
  return Object.assign(running, { url, port })
}
