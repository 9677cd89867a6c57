import { randomBytes } from 'node:crypto'
import { SignJWT } from 'jose'

const secret = randomBytes(32).toString('hex')
const [issuer, audience] = ['https://id.test', 'api']

/** The document's and the config's part of a scheme named `bearer`. */
export const secured = { components: { securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } } }
export const securedConfig = { auth: { bearer: { type: 'jwt', issuer, audience, secret } } }

export const signToken = (claims) =>
  new SignJWT({ iss: issuer, aud: audience, exp: Math.floor(Date.now() / 1000) + 600, ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(Buffer.from(secret))
