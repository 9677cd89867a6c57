import type { Config } from '../../config/schema.js'
import type { CompiledPolicy } from '../../policy/types.js'
import { createWasmEngine } from '../../policy/wasm/engine.js'

/** Loads a policy as `serve` does, and gives the built-ins for which `serve` would refuse it. */
export async function lackingBuiltins(policy: CompiledPolicy, config: Config): Promise<string[]> {
  const lacking: string[] = []
  await createWasmEngine(policy, config, (name) => {
    lacking.push(name)
    return () => undefined
  })
  return lacking.sort()
}
