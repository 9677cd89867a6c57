import type { Operation } from '../openapi/types.js'
import type { Carrier } from './carrier.js'
import type { Caller } from './types.js'
import type { Identity, Verifier } from './verifier.js'

/** One scheme of one API, with its verifier. */
export interface Scheme {
  readonly name: string
  readonly carrier: Carrier
  readonly verifier: Verifier
  /** False where the policy is the judge. */
  readonly verifies: boolean
  readonly callers: WeakMap<Identity, Caller>
}

export interface Need {
  readonly scheme: Scheme
  /** The scheme's index in its plan. */
  readonly slot: number
  readonly scopes: readonly string[]
}

/** An operation's requirements, laid out for the request path. */
export interface Plan {
  readonly schemes: readonly Scheme[]
  /** The requirements that name a scheme, in the order in which they are tried. */
  readonly alternatives: readonly (readonly Need[])[]
  readonly optional: boolean
}

export function planFor({ security }: Operation, schemeNamed: (name: string) => Scheme): Plan {
  const names = [...new Set(security.flatMap(Object.keys))]
  const named = security
    .map((requirement) =>
      Object.entries(requirement).map(([name, scopes]) => ({
        scheme: schemeNamed(name),
        slot: names.indexOf(name),
        scopes,
      })),
    )
    .filter((needs) => needs.length > 0)
  // Any text passes for a credential that the policy judges, so it must not hide one that proves a user.
  const rank = (needs: readonly Need[]) => (needs.some(({ scheme }) => scheme.verifies) ? 0 : 1)
  return {
    schemes: names.map(schemeNamed),
    alternatives: named.toSorted((one, other) => rank(one) - rank(other)),
    optional: security.length === 0 || named.length < security.length,
  }
}
