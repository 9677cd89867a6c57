import { z } from 'zod'
import { isHttpUrl } from '../text.js'
import { duration, httpUrl, locationFrom, pathFrom } from './values.js'

const text = z.string().min(1)

const token = z.string().regex(/^[\w!#$%&'*+.^`|~-]+$/, 'expected one word, such as x-api-key')

const headerName = token.transform((name) => name.toLowerCase())

const oneOrMore = z
  .union([text, z.array(text).min(1)], {
    error: ({ input }) => (input === undefined ? 'missing' : 'expected text, or a list of texts'),
  })
  .transform((value) => [value].flat())

const interval = duration.refine((ms) => ms >= 10, 'expected at least 10ms')

/** Where the credential travels, when the document does not say or says otherwise. */
const placeKeys = {
  in: z.enum(['header', 'query', 'cookie']).optional(),
  name: text.optional(),
  prefix: token.optional().describe('The word before the credential in a header, such as Token.'),
}

const claimKeys = {
  user_claim: text.optional().describe('A claim name or a JSON Pointer. By default, `sub`.'),
  scopes_claim: oneOrMore.optional().describe('Claim names or JSON Pointers. By default, `scope` and `scp`.'),
  user_prefix: text.optional().describe("Put before the user, to keep two issuers' users apart."),
}

const cacheSize = z.int().min(1).max(1_000_000).default(10_000).describe('How many tokens are remembered.')

export const keyAlgorithms = [
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512'],
  ...['EdDSA', 'Ed25519'],
]
export const secretAlgorithms = ['HS256', 'HS384', 'HS512']

const issuerSchema = (folder: string) =>
  z.strictObject({
    issuer: oneOrMore,
    audience: oneOrMore.optional(),
    jwks: locationFrom(folder).optional().describe('A file or URL. By default, discovered from `issuer`.'),
    secret: z.string().min(32, 'expected at least 32 characters').optional(),
    algorithms: z
      .array(z.enum([...keyAlgorithms, ...secretAlgorithms]))
      .min(1)
      .optional(),
    ...claimKeys,
  })

export type IssuerSettings = z.output<ReturnType<typeof issuerSchema>>

function issuerFault({ issuer, audience, jwks, secret, algorithms }: IssuerSettings) {
  if (!audience) return ['audience', 'missing']
  if (jwks && secret) return ['secret', 'expected either `jwks` or `secret`, not both']
  if (!jwks && !secret && !issuer.every((url) => isHttpUrl(url) && URL.canParse(url)))
    return ['issuer', 'expected a URL to discover keys from, or else `jwks` or `secret`']
  const unfit = algorithms?.find((name) => secretAlgorithms.includes(name) === !secret)
  return unfit ? ['algorithms', `${unfit} ${secret ? 'cannot use' : 'needs'} \`secret\``] : undefined
}

const jwt = (folder: string) =>
  z
    .strictObject({
      type: z.literal('jwt'),
      ...issuerSchema(folder).partial().shape,
      issuers: z.array(issuerSchema(folder)).min(1).optional().describe('Issuers with keys of their own.'),
      clock_skew: duration.prefault('30s').describe('How far ahead `nbf` may be.'),
      jwks_refresh: interval.prefault('5m').describe('How often keys at a URL are fetched.'),
      jwks_cooldown: duration.prefault('5s').describe('The least time between fetches that tokens cause.'),
      cache_size: cacheSize,
      ...placeKeys,
    })
    .superRefine((settings, context) => {
      const fail = (path: PropertyKey[], message: string) =>
        context.addIssue({ code: 'custom', path, message })
      if (!settings.issuer && !settings.issuers) return fail(['issuer'], 'missing')
      if (settings.issuer && settings.issuers) return fail(['issuers'], 'expected this or `issuer`, not both')
      const seen = new Set<string>()
      for (const [index, entry] of issuersOf(settings).entries()) {
        const at = settings.issuers ? ['issuers', index] : []
        const [key, message] = issuerFault(entry) ?? []
        if (key && message) fail([...at, key], message)
        if (entry.issuer.some((name) => seen.has(name)))
          fail([...at, 'issuer'], 'this issuer is listed twice')
        for (const name of entry.issuer) seen.add(name)
      }
    })

/** Each issuer's settings, with the verifier's own keys as defaults. */
export function issuersOf(
  settings: Partial<IssuerSettings> & { issuers?: IssuerSettings[] },
): IssuerSettings[] {
  return (settings.issuers ?? [{ issuer: settings.issuer ?? [] }]).map((own) => ({ ...settings, ...own }))
}

const introspection = z
  .strictObject({
    type: z.literal('introspection'),
    url: httpUrl.optional().describe('The endpoint. By default, discovered from `issuer`.'),
    issuer: text.optional(),
    audience: oneOrMore.optional(),
    client_id: text,
    client_secret: text,
    client_auth: z.enum(['client_secret_basic', 'client_secret_post']).default('client_secret_basic'),
    timeout: interval.prefault('5s'),
    cache_ttl: duration.prefault('30s').describe('How long a revoked token may still be accepted.'),
    cache_size: cacheSize,
    ...claimKeys,
    ...placeKeys,
  })
  .refine(({ url, issuer }) => url || httpUrl.safeParse(issuer).success, {
    path: ['url'],
    error: 'expected this, or a URL as `issuer` to discover it from',
  })

const apiKey = (folder: string) =>
  z.strictObject({
    type: z.literal('api_key'),
    file: pathFrom(folder).describe("The keys' hashes, users and scopes."),
    ...placeKeys,
  })

const scopesByUser = z.record(z.string(), z.array(text)).default({}).describe('Scopes, by user.')

const basic = (folder: string) =>
  z.strictObject({
    type: z.literal('basic'),
    file: pathFrom(folder).describe('An htpasswd file.'),
    scopes: scopesByUser,
    max_failures: z.int().positive().default(10).describe('Wrong passwords a minute, by user and address.'),
  })

const mtls = z.strictObject({
  type: z.literal('mtls'),
  user_from: z.enum(['cn', 'uri', 'dns', 'email']).default('cn').describe('The name that is the user.'),
  scopes: scopesByUser,
})

const header = z.strictObject({
  type: z.literal('header'),
  name: headerName.describe('The header in which a trusted proxy names the user.'),
  scopes_header: headerName.optional(),
})

const policy = z.strictObject({ type: z.literal('policy'), ...placeKeys })

const verifier = (folder: string) =>
  z.discriminatedUnion('type', [
    jwt(folder),
    introspection,
    apiKey(folder),
    basic(folder),
    mtls,
    header,
    policy,
  ])

/** How to verify each of the document's security schemes. */
export const authSchema = (folder: string) => z.record(z.string(), verifier(folder))

export type VerifierSettings = z.output<ReturnType<typeof verifier>>

export type SettingsOf<Type extends VerifierSettings['type']> = Extract<VerifierSettings, { type: Type }>
