import { bindVerifiers, type Configured } from '../../auth/bind.js'
import { carrierOf } from '../../auth/carrier.js'
import { suggestedVerifier, uncoveredSchemes } from '../../auth/coverage.js'
import { openPolicy } from '../../auth/policy.js'
import type { Authenticator } from '../../auth/types.js'
import type { VerifierSettings } from '../../config/auth.js'
import type { Config } from '../../config/schema.js'
import { getOwn } from '../../json/value.js'
import type { Catalog, Operation, Requirement } from '../../openapi/types.js'
import type { Place } from '../../request/types.js'
import type { Persona } from './personas.js'

export interface Credential {
  readonly place: Place
  readonly value: string
}

/** A persona before the gateway's own requirement logic. Only the verifiers are replaced, so no key is read. */
export interface Impersonation {
  readonly authenticator: Authenticator
  /** What a client would send: the credentials of one requirement, by preference one that it can meet. */
  credentialsFor(operation: Operation): Credential[]
}

/** A scheme that `auth` does not cover yet is taken to get the usual verifier. */
function settingsOf(config: Config, catalog: Catalog): Map<string, VerifierSettings> {
  const usual = uncoveredSchemes(config, catalog).map(
    ({ name, scheme }) => [name, suggestedVerifier(scheme) as unknown as VerifierSettings] as const,
  )
  return new Map([...Object.entries(config.auth), ...usual])
}

export function impersonate(persona: Persona, config: Config, catalog: Catalog): Impersonation {
  const { user, scopes = [], claims = {}, schemes } = persona
  const isAnonymous = (user ?? persona.scopes ?? persona.claims ?? schemes) === undefined
  const holds = (name: string) => !isAnonymous && (schemes?.includes(name) ?? true)
  const identity = { user, scopes, claims, expiresAt: undefined }
  const configured = new Map<string, Configured>()
  for (const [name, settings] of settingsOf(config, catalog)) {
    const stub = { verify: () => (holds(name) ? identity : undefined) }
    configured.set(name, { settings, verifier: settings.type === 'policy' ? openPolicy() : stub })
  }
  /** A credential that the policy judges is real input, which the persona's `headers` must give. */
  const verified = (requirement: Requirement) =>
    Object.keys(requirement).filter((name) => configured.get(name)?.settings.type !== 'policy')

  return {
    authenticator: bindVerifiers(configured, catalog),
    credentialsFor({ security, api }) {
      const held = security.filter((it) => verified(it).length > 0 && verified(it).every(holds))
      const isMet = (it: Requirement) =>
        verified(it).every((name) => it[name]?.every((scope) => scopes.includes(scope)))
      const credentials = verified(held.find(isMet) ?? held[0] ?? {}).flatMap((name) => {
        const { settings } = configured.get(name) as Configured
        const { place, prefix } = carrierOf(name, settings, getOwn(api.schemes, name))
        return place ? [{ place, value: prefix ? `${prefix} sample` : 'sample' }] : []
      })
      return [...new Map(credentials.map((it) => [`${it.place.in} ${it.place.name}`, it])).values()]
    },
  }
}
