import { hash, randomBytes } from 'node:crypto'
import type { SettingsOf } from '../config/auth.js'
import { parseApiKeys } from './api-key-file.js'
import { openLiveFile } from './live-file.js'
import { expired, invalid, type Verifier, type VerifierContext } from './verifier.js'

const unknown = invalid('the key is not in the file')

/** Keys listed by their SHA-256, in a file that is read again when it changes. */
export async function openApiKey(
  { file }: SettingsOf<'api_key'>,
  context: VerifierContext,
): Promise<Verifier> {
  // A map compares in variable time. What it compares is hashed under a secret, so that the time tells a
  // guesser nothing about a key or its digest, however many keys there are.
  const secret = randomBytes(24).toString('base64')
  const blinded = (digest: string) => hash('sha256', secret + digest, 'base64')
  const { current, reload, close } = await openLiveFile(
    file,
    { ...context, key: `${context.key}.file` },
    (text) => new Map(parseApiKeys(text, file).map(({ digest, identity }) => [blinded(digest), identity])),
  )
  return {
    verify(key) {
      const identity = current().get(blinded(hash('sha256', key)))
      if (!identity) return unknown
      return identity.expiresAt !== undefined && identity.expiresAt <= Date.now() ? expired() : identity
    },
    reload,
    close,
  }
}
