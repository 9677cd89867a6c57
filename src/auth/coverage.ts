import type { Config } from '../config/schema.js'
import { LoadError, nearestName } from '../fault.js'
import { getOwn } from '../json/value.js'
import type { Catalog, Operation, SecurityScheme } from '../openapi/types.js'
import { carrierOf } from './carrier.js'

/** A scheme that operations use and `auth` does not cover. */
export interface Uncovered {
  readonly name: string
  /** Absent when the document does not define it. */
  readonly scheme: SecurityScheme | undefined
  /** The first operation that uses it. */
  readonly operation: Operation
}

function* uses(catalog: Pick<Catalog, 'operations'>): Generator<Uncovered> {
  for (const operation of catalog.operations) {
    for (const name of operation.security.flatMap(Object.keys))
      yield { name, scheme: getOwn(operation.api.schemes, name), operation }
  }
}

export function uncoveredSchemes(config: Pick<Config, 'auth'>, catalog: Pick<Catalog, 'operations'>) {
  const found = new Map<string, Uncovered>()
  for (const use of uses(catalog)) {
    if (!Object.hasOwn(config.auth, use.name) && !found.has(use.name)) found.set(use.name, use)
  }
  return [...found.values()]
}

/** The settings that a scheme most likely needs, with examples for the user to replace. */
export function suggestedVerifier(scheme: SecurityScheme | undefined): Record<string, string> {
  if (scheme?.type === 'apiKey') return { type: 'api_key', file: './api-keys.yaml' }
  if (scheme?.type === 'mutualTLS') return { type: 'mtls' }
  if (scheme?.scheme === 'basic') return { type: 'basic', file: './users.htpasswd' }
  if (scheme?.scheme && scheme.scheme !== 'bearer') return { type: 'policy' }
  const issuer = /^(https?:\/\/.+)\/\.well-known\//.exec(scheme?.openIdConnectUrl ?? '')?.[1]
  return { type: 'jwt', issuer: issuer ?? 'https://id.example', audience: 'my-api' }
}

const yamlText = (text: string) => (/^[a-z.][\w./-]*$/i.test(text) ? text : JSON.stringify(text))

/** The lines that go under `auth:`, one for each scheme. */
export function suggestedLines(schemes: readonly Uncovered[]): string[] {
  return schemes.map(({ name, scheme }) => {
    const settings = Object.entries(suggestedVerifier(scheme))
    return `  ${yamlText(name)}: {${settings.map(([key, value]) => `${key}: ${yamlText(value)}`).join(', ')}}`
  })
}

function uncoveredError(missing: readonly Uncovered[], first: Uncovered, spare: string[]): LoadError {
  const names = missing.map(({ name, operation }) => `\`${name}\` (used by ${operation.id})`).join(', ')
  const nearest = nearestName(first.name, spare)
  const remedy = [
    ...(nearest ? [`Is \`auth.${nearest}\` meant to be \`${first.name}\`?`] : []),
    'Add these lines to opagate.yaml, with your own values (docs/authentication.md lists every type):',
    'auth:',
    ...suggestedLines(missing),
  ]
  return new LoadError(
    first.operation.api.location,
    `\`auth\` has no verifier for ${names}`,
    remedy.join('\n'),
  )
}

/** Throws a `LoadError` for a verifier that the rest of the config leaves unable to work. */
export function checkVerifiers(config: Config): void {
  for (const [name, { type }] of Object.entries(config.auth)) {
    if (type === 'mtls' && !config.tls?.client_ca) {
      const remedy = 'Set `tls: {cert, key, client_ca}`. Behind a proxy that ends TLS, use `type: header`.'
      throw new LoadError(`auth.${name}`, 'the listener asks for no client certificate', remedy)
    }
    if (type === 'header' && config.trusted_proxies.length === 0) {
      const remedy = 'List the proxy that sets the header, such as `trusted_proxies: [10.0.0.5]`.'
      throw new LoadError(`auth.${name}`, 'a `header` identity counts only from `trusted_proxies`', remedy)
    }
  }
}

/** Throws a `LoadError` unless every scheme in use can be verified. Reads no keys and asks no server. */
export function checkCoverage(config: Config, catalog: Pick<Catalog, 'operations'>): void {
  checkVerifiers(config)
  const used = new Set<string>()
  for (const { name, scheme } of uses(catalog)) {
    const settings = getOwn(config.auth, name)
    if (settings) carrierOf(name, settings, scheme)
    used.add(name)
  }
  const missing = uncoveredSchemes(config, catalog)
  const spare = Object.keys(config.auth).filter((name) => !used.has(name))
  if (missing[0]) throw uncoveredError(missing, missing[0], spare)
}
