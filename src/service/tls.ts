import { X509Certificate } from 'node:crypto'
import { createSecureContext, rootCertificates } from 'node:tls'
import type { ServiceSettings } from '../config/bundles.js'
import { describeError, LoadError } from '../fault.js'
import { readUserText } from '../text.js'

/** Whom to trust: `tls.ca_cert` replaces the usual roots, unless `system_ca_required` keeps them. */
export function readTrust({ tls, allow_insecure_tls }: ServiceSettings, place: string) {
  const rejectUnauthorized = !allow_insecure_tls
  if (!tls.ca_cert) return { rejectUnauthorized }
  const pem = readUserText(tls.ca_cert, `${place}.tls.ca_cert`)
  try {
    new X509Certificate(pem)
  } catch {
    throw new LoadError(tls.ca_cert, 'this is not a certificate', "Give the CA's certificate in PEM form.")
  }
  return { rejectUnauthorized, ca: tls.system_ca_required ? [...rootCertificates, pem] : [pem] }
}

/** The client certificate and its key, as they are on disk now. */
export function readIdentity({ credentials: { client_tls } }: ServiceSettings, place: string) {
  if (!client_tls) return undefined
  const setting = `${place}.credentials.client_tls`
  return {
    cert: readUserText(client_tls.cert, `${setting}.cert`),
    key: readUserText(client_tls.private_key, `${setting}.private_key`),
    passphrase: client_tls.private_key_passphrase,
  }
}

export type Identity = ReturnType<typeof readIdentity>

export function checkIdentity(identity: Identity, place: string): void {
  try {
    if (identity) createSecureContext(identity)
  } catch (error) {
    throw new LoadError(
      `${place}.credentials.client_tls`,
      `the certificate and key cannot be used: ${describeError(error)}`,
      'Give a PEM certificate, its own private key, and `private_key_passphrase` if that is encrypted.',
    )
  }
}
