import { loadPolicy } from '#dist/bundle/load.js'
import { checkConfig } from '#dist/config/check.js'
import { createServerEngine } from '#dist/policy/server.js'
import { tempFolder } from './files.js'

/** A checked config from keys as users write them. */
export const configWith = (values = {}) => checkConfig(values)

/** Compiles files, by relative path, for `createWasmEngine`. */
export const compilePolicy = (files, values) =>
  loadPolicy(configWith({ ...values, policy: tempFolder(files) }))

/** What an evaluation throws, or `undefined`. */
export async function failureOf(engine, input, options) {
  try {
    await engine.evaluate(typeof input === 'string' ? input : JSON.stringify(input), options)
  } catch (thrown) {
    return thrown
  }
}

/** An engine on the OPA server at `opa_url` that closes with the test. What it logs is in `logs`. */
export async function openServerEngine(t, values) {
  const logs = []
  const keep = (message) => void logs.push(message)
  const engine = await createServerEngine(configWith(values), { info: keep, warn: keep, error: keep })
  t.teardown(() => engine.close())
  return Object.assign(engine, { logs })
}
