import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { tempFolder } from './files.js'

/** The parts of a document that put every operation behind `bearerAuth`. */
export const bearerSecurity = {
  security: [{ bearerAuth: [] }],
  components: { securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer' } } },
}

/**
 * An issuer with a key made now. `auth` is the gateway's config for it, under the name `bearerAuth`.
 * `sign(claims)` gives a token for `alice` that lasts an hour; a claim set to `undefined` is left out.
 * `bearer(claims)` gives the same as request headers.
 */
export async function createIssuer({ alg = 'ES256', issuer = 'https://id.example', audience = 'api' } = {}) {
  const { publicKey, privateKey } = await generateKeyPair(alg)
  const jwk = { ...(await exportJWK(publicKey)), kid: randomUUID(), alg }
  const jwks = join(tempFolder({ 'jwks.json': { keys: [jwk] } }), 'jwks.json')
  const verifier = { type: 'jwt', issuer, audience, jwks }
  const sign = (claims = {}, header = {}) =>
    new SignJWT({ iss: issuer, aud: audience, sub: 'alice', exp: secondsFromNow(3600), ...claims })
      .setProtectedHeader({ alg, kid: jwk.kid, ...header })
      .sign(privateKey)
  const bearer = async (claims, header) => ({ authorization: `Bearer ${await sign(claims, header)}` })
  return { auth: { bearerAuth: verifier }, verifier, jwks, jwk, privateKey, sign, bearer }
}

export const secondsFromNow = (seconds) => Math.floor(Date.now() / 1000) + seconds
