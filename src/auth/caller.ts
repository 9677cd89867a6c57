import type { Need, Scheme } from './plan.js'
import type { Caller } from './types.js'
import type { Identity } from './verifier.js'

function alone({ name, carrier, callers }: Scheme, identity: Identity): Caller {
  let caller = callers.get(identity)
  if (!caller) {
    const { user, scopes, claims, expiresAt } = identity
    caller = { user, auth: { scheme: name, scopes, claims }, expiresAt, verified: carrier.places }
    callers.set(identity, caller)
  }
  return caller
}

const pairs = new WeakMap<Caller, WeakMap<Caller, Caller>>()

function joined(first: Caller, other: Caller): Caller {
  const known = pairs.get(first) ?? new WeakMap<Caller, Caller>()
  let caller = known.get(other)
  if (!caller) {
    const { scheme, scopes, claims } = other.auth
    const entry = other.user === undefined ? { scopes, claims } : { user: other.user, scopes, claims }
    const ends = [first.expiresAt, other.expiresAt].filter((end) => end !== undefined)
    caller = {
      user: first.user,
      auth: { ...first.auth, also: { ...first.auth.also, [scheme]: entry } },
      expiresAt: ends.length > 0 ? Math.min(...ends) : undefined,
      verified: [...first.verified, ...other.verified],
    }
    pairs.set(first, known.set(other, caller))
  }
  return caller
}

/** The caller of a requirement that holds. The same identities give the same object. */
export function callerOf(needs: readonly Need[], identities: readonly Identity[]): Caller | undefined {
  let caller: Caller | undefined
  for (const { scheme, slot } of needs) {
    if (!scheme.verifies) continue
    const own = alone(scheme, identities[slot] as Identity)
    caller = caller ? joined(caller, own) : own
  }
  return caller
}
