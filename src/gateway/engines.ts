import type { Config } from '../config/schema.js'
import type { Log } from '../log.js'
import { createServerEngine } from '../policy/server.js'
import type { CompiledPolicy, Engine } from '../policy/types.js'
import { createWasmEngine } from '../policy/wasm/engine.js'

export type Role = 'active' | 'shadow'

/** A candidate runs on the request's thread, so one that runs away may hold a reply up for only this long. */
const shadowEvaluationMs = 100

/** The engines that new requests get. */
export async function createEngines(config: Config, log: Log) {
  const shadowLimits = {
    ...config.limits,
    evaluation: Math.min(config.limits.evaluation, shadowEvaluationMs),
  }
  const engines = {
    active: config.opa_url ? await createServerEngine(config, log) : undefined,
    shadow: undefined as Engine | undefined,

    async use(role: Role, policy: CompiledPolicy): Promise<void> {
      const next = await createWasmEngine(
        policy,
        role === 'shadow' ? { ...config, limits: shadowLimits } : config,
      )
      const previous = engines[role]
      engines[role] = next
      await previous?.close()
    },

    async close(): Promise<void> {
      await Promise.all([engines.active?.close(), engines.shadow?.close()])
    },
  }
  return engines
}
