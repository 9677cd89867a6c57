import { LRUCache } from 'lru-cache'
import type { SettingsOf } from '../config/auth.js'
import { getOwn } from '../json/value.js'
import { type Identity, invalid, textOf, type Verifier } from './verifier.js'

/** An identity that a proxy in `trusted_proxies` has established. */
export function openHeader({ scopes_header }: SettingsOf<'header'>): Verifier {
  const known = new LRUCache<string, Identity>({
    max: 10_000,
    maxSize: 1024 * 1024,
    sizeCalculation: (_, key) => key.length,
  })
  return {
    verify(user, head) {
      if (!head.trusted) return invalid('the peer is not one of `trusted_proxies`')
      const granted = (scopes_header && getOwn(head.headers, scopes_header)) ?? ''
      const key = granted ? `${user}\n${granted}` : user
      let identity = known.get(key)
      if (!identity) {
        const scopes = granted.split(/[ ,]+/).filter(Boolean)
        identity = { user: textOf(Buffer.from(user, 'latin1')), scopes, claims: {}, expiresAt: undefined }
        known.set(key, identity)
      }
      return identity
    },
  }
}
