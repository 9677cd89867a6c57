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

export function carriesCredential(url: string, places: readonly Place[]): boolean {
  if (!url.includes('?')) return false
  const query = new URLSearchParams(url.slice(url.indexOf('?')))
  return places.some((place) => place.in === 'query' && query.has(place.name))
}
