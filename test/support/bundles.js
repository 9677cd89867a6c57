import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { packArchive, unpackArchive } from '#dist/bundle/archive.js'
import { runOpa } from '#dist/bundle/opa.js'
import { openPolicySource } from '#dist/bundle/source.js'
import { checkConfig } from '#dist/config/check.js'
import { tempFolder } from './files.js'
import { startServer } from './http.js'

/** Allows while `data.open` is true. */
export const gate = 'package httpapi.authz\n\nallow if data.open == true\n'

export const wasmTarget = ['-t', 'wasm', '-e', 'httpapi/authz']

export const quickPolling = { min_delay_seconds: 0.02, max_delay_seconds: 0.04 }

/** The bytes of what the real `opa build -b` makes of these files. */
export async function opaBuild(files, args = []) {
  const output = join(tempFolder(), 'bundle.tar.gz')
  const { ok, stderr } = await runOpa(['build', '-b', '.', '-o', output, ...args], { cwd: tempFolder(files) })
  if (!ok) throw new Error(stderr)
  return readFileSync(output)
}

/** A hand-made bundle. Values other than text and bytes are written as JSON, and `undefined` is left out. */
export function tarball(files) {
  const plain = (content) => typeof content === 'string' || content instanceof Uint8Array
  return packArchive(
    Object.entries(files)
      .filter(([, content]) => content !== undefined)
      .map(([name, content]) => ({
        name,
        bytes: Buffer.from(plain(content) ? content : JSON.stringify(content)),
      })),
  )
}

/** A bundle's files, by name. */
export async function filesOf(bytes) {
  const files = await unpackArchive(bytes, 'bundle', { total_size_limit_bytes: 2 ** 26 })
  return Object.fromEntries(files.map(({ name, bytes }) => [name, bytes]))
}

/** Compiles `gate` once, and gives a function that makes a Wasm bundle of any revision and data from it. */
export async function gateBundles() {
  const files = await filesOf(await opaBuild({ 'authz.rego': gate }, wasmTarget))
  const manifest = JSON.parse(files['.manifest'])
  return (revision, data = { open: true }, rest = {}) =>
    tarball({ ...files, 'data.json': data, '.manifest': { ...manifest, revision, ...rest } })
}

export const saved = (bytes) => join(tempFolder({ 'bundle.tar.gz': bytes }), 'bundle.tar.gz')

export const dataOf = (policy) => JSON.parse(Buffer.from(policy.data))

/**
 * A bundle service with ETags, as a request handler. `publish(name, bytes)` serves /bundles/NAME, and a number
 * in place of the bytes is a status to fail with. With `longPolling`, it holds requests that ask it to.
 */
export function bundleService({ longPolling = false } = {}) {
  const bundles = new Map()
  const held = new Set()
  const seen = []
  const type = longPolling ? 'application/vnd.openpolicyagent.bundles' : 'application/gzip'
  function answer(request, response, mayHold) {
    const bytes = bundles.get(request.url) ?? 404
    if (typeof bytes === 'number') return response.writeHead(bytes).end()
    const etag = `W/"${createHash('sha1').update(bytes).digest('hex')}"`
    if (request.headers['if-none-match'] !== etag)
      return response.writeHead(200, { etag, 'content-type': type }).end(bytes)
    if (!mayHold) return response.writeHead(304).end()
    const release = () => held.delete(release) && answer(request, response, false)
    held.add(release)
    response.on('close', () => held.delete(release))
  }
  return {
    seen,
    held,
    handler(request, response) {
      seen.push({ url: request.url, headers: request.headers })
      answer(request, response, longPolling && /wait=/.test(request.headers.prefer))
    },
    publish(name, bytes) {
      bundles.set(`/bundles/${name}`, bytes)
      for (const release of [...held]) release()
    },
  }
}

export async function startBundleServer(t, options) {
  const service = bundleService(options)
  return { ...service, ...(await startServer(t, service.handler)) }
}

/** A policy source that records what it activates and logs. `activate` may throw to refuse a policy. */
export async function openSource(t, config, { activate, location } = {}) {
  const state = { activated: [], logs: [], polls: 0 }
  const keep = (message) => void state.logs.push(message)
  const source = await openPolicySource(checkConfig(config), {
    location,
    log: { info: keep, warn: keep, error: keep },
    changed: () => void state.polls++,
    async activate(policy) {
      activate?.(policy)
      state.activated.push(policy)
    },
  })
  t.teardown(() => source.close())
  return Object.assign(state, source)
}
