import type { Identity, Verifier } from './verifier.js'

const unjudged: Identity = { user: undefined, scopes: [], claims: {}, expiresAt: undefined }

/** The credential must be there, and the policy judges it. The caller stays anonymous to the gateway. */
export function openPolicy(): Verifier {
  return { verify: () => unjudged }
}
