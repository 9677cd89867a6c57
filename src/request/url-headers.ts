import type { Place } from './types.js'

/** Browsers and proxies repeat a request's URL in these. */
export const urlHeaders = [
  'referer',
  'x-original-url',
  'x-original-uri',
  'x-rewrite-url',
  'x-forwarded-uri',
  'x-envoy-original-path',
]

export function queryKeysOf(url: string): string[] {
  return url.includes('?') ? [...new URLSearchParams(url.slice(url.indexOf('?'))).keys()] : []
}

export function carriesCredential(url: string, places: readonly Place[]): boolean {
  const keys = queryKeysOf(url)
  return places.some((place) => place.in === 'query' && keys.includes(place.name))
}
