import { readdirSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { assetType, assetUrl } from '../../assets.js'
import type { Config } from '../../config/schema.js'
import { createAccess } from '../access.js'
import type { Reply, Route } from '../server.js'

/** No inline code or style, nothing from elsewhere, no framing, and no way to turn a string into markup. */
const headers = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'; trusted-types 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
}

async function file(name: string): Promise<Reply> {
  return { type: assetType(name), text: await readFile(assetUrl(`console/${name}`)), headers }
}

/**
 * The page and its files, which are the same in every installation and hold no data. A browser cannot send a
 * bearer token when it opens an address, so without one the page is the body of the 401, and asks for it.
 */
export function fileRoutes(config: Config): Record<string, Route> {
  const access = createAccess(config)
  const names = readdirSync(assetUrl('console')).filter((name) => name !== 'index.html')
  const page: Route = {
    guard: 'host',
    async answer(request) {
      const reply = await file('index.html')
      if (!access.checkToken(request)) return reply
      return { ...reply, status: 401, headers: { ...headers, 'www-authenticate': 'Bearer' } }
    },
  }
  const others = names.map((name) => [`/console/${name}`, { guard: 'host', answer: () => file(name) }])
  return { '/': page, ...Object.fromEntries(others) }
}
