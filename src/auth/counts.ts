import ipaddr from 'ipaddr.js'
import { LRUCache } from 'lru-cache'

/** A key's count in its window, which opens at its first hit. */
export interface Count {
  readonly hits: number
  readonly remainingMs: number
}

/** Counts for at most `size` keys. Beyond that, the key that has been quiet the longest is forgotten. */
export class Counts {
  readonly #windows: LRUCache<string, { hits: number; end: number }>

  constructor(size: number) {
    this.#windows = new LRUCache({ max: size })
  }

  hit(key: string, windowMs: number): Count {
    const now = Math.floor(performance.now())
    let window = this.#windows.get(key)
    if (!window || window.end <= now) {
      window = { hits: 0, end: now + windowMs }
      this.#windows.set(key, window)
    }
    return { hits: ++window.hits, remainingMs: window.end - now }
  }

  /** How long a key stays at `limit` or above; 0 when it is below. */
  blockedMs(key: string, limit: number): number {
    const window = this.#windows.get(key)
    return window && window.hits >= limit ? Math.max(0, window.end - performance.now()) : 0
  }

  forget(key: string): void {
    this.#windows.delete(key)
  }
}

/** Whole seconds to wait, as `Retry-After` wants them. */
export function secondsOf(ms: number): string {
  return String(Math.max(1, Math.ceil(ms / 1000)))
}

/** What counts as one client. An IPv6 client can pick any address in its network. */
export function networkOf(ip: string, ipv6Prefix = 64): string {
  if (!ip.includes(':') || !ipaddr.IPv6.isValid(ip)) return ip
  const address = ipaddr.IPv6.parse(ip)
  if (address.isIPv4MappedAddress()) return address.toIPv4Address().toString()
  const parts = address.parts.slice(0, Math.ceil(ipv6Prefix / 16))
  const masked = parts.map((part, index) => part & (0xffff << Math.max(0, 16 * (index + 1) - ipv6Prefix)))
  return `${masked.map((part) => part.toString(16)).join(':')}/${ipv6Prefix}`
}
