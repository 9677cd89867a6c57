import { checkConfig } from './config/check.js'
import type { ConfigInput } from './config/schema.js'
import { type Gateway, type GatewayOptions, openGateway } from './gateway/gateway.js'

export type { DecisionEvent } from './decisions/types.js'
export type { Decision, Input } from './policy/types.js'
export type { ConfigInput as Config, Gateway, GatewayOptions }

/**
 * Starts a gateway, and resolves once it listens. `config` has the keys of opagate.yaml, with paths relative
 * to the working folder. A fault in it rejects with an error that names the place and the remedy.
 */
export async function createGateway(config: ConfigInput, options?: GatewayOptions): Promise<Gateway> {
  return openGateway(checkConfig(config), options)
}
