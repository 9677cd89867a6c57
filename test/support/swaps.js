import { Agent } from 'node:http'
import { filesOf, opaBuild, startBundleServer, tarball, wasmTarget } from './bundles.js'
import { send } from './http.js'
import { until } from './wait.js'

/** Allows only with the data that was bundled with this very module, and names that data's revision. */
const policyFor = (parity) => `package httpapi.authz

allow if data.parity == ${parity}

set_response_headers["x-revision"] := data.revision
`

/** A bundle server whose `publish(n)` serves revision `rN`. Odd and even revisions differ in their Wasm too. */
export async function startRevisions(t, extraData = {}) {
  const server = await startBundleServer(t)
  const modules = await Promise.all(
    [0, 1].map(async (parity) => filesOf(await opaBuild({ 'authz.rego': policyFor(parity) }, wasmTarget))),
  )
  async function publish(n) {
    const [files, revision] = [modules[n % 2], `r${n}`]
    const manifest = { ...JSON.parse(files['.manifest']), revision }
    const data = { ...extraData, parity: n % 2, revision }
    server.publish('authz', await tarball({ ...files, 'data.json': data, '.manifest': manifest }))
  }
  const polling = { min_delay_seconds: 0.01, max_delay_seconds: 0.02 }
  return {
    server,
    publish,
    config: { services: { s: { url: server.url } }, bundles: { authz: { polling } } },
  }
}

export const serves = (url, n) =>
  until(async () => (await send(url, '/things')).headers['x-revision'] === `r${n}`, `revision r${n}`)

/** Keeps some connections busy. Gives a function that ends the load. Failures reach `onReply` as status 0. */
export function startLoad(url, onReply, connections = 4) {
  const agent = new Agent({ keepAlive: true })
  let running = true
  const loops = Array.from({ length: connections }, async () => {
    while (running) onReply(await send(url, '/things', { agent }).catch(() => ({ status: 0, headers: {} })))
  })
  return async () => {
    running = false
    await Promise.all(loops)
    agent.destroy()
  }
}
