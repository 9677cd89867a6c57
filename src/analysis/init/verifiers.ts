import { declaredPlace } from '../../auth/carrier.js'
import { suggestedVerifier, type Uncovered } from '../../auth/coverage.js'

/** A verifier that starts as it is, and admits nobody until its user has done `todo`. */
export interface Verifier {
  readonly name: string
  readonly settings: Readonly<Record<string, string>>
  readonly file?: { readonly name: string; readonly text: string }
  readonly todo: string
}

const emptyFiles = {
  api_key: `# A line for each key, which is kept only as its digest: printf %s "$KEY" | sha256sum
#   keys:
#     - {sha256: "<digest>", user: alice, scopes: []}
keys: []
`,
  basic: '# A line for each user: htpasswd -B -C 10 THIS_FILE alice\n',
}

/** With no keys, no token passes, and no example address is ever asked for any. */
const noKeys = { name: 'jwks.json', text: '{"keys": []}\n' }

function lockedVerifier({ name, scheme }: Uncovered, ownFile: (name: string) => string): Verifier {
  const suggested = suggestedVerifier(scheme)
  const { type, file } = suggested
  if (file && declaredPlace(scheme) && (type === 'api_key' || type === 'basic')) {
    const own = ownFile(file.slice('./'.length))
    const todo = `add ${type === 'basic' ? 'users' : 'keys'} to ${own}`
    return { name, settings: { type, file: `./${own}` }, file: { name: own, text: emptyFiles[type] }, todo }
  }
  const jwt = type === 'jwt' ? suggested : suggestedVerifier(undefined)
  const todos: Record<string, string> = {
    jwt: "set `issuer` and `audience`, then delete `jwks` to use the issuer's own keys",
    mtls: 'set `tls: {cert, key, client_ca}`, then replace this stand-in with `{type: mtls}`',
    api_key:
      'replace this stand-in with `{type: api_key, file, in, name}`: the document does not say where the key goes',
  }
  const todo =
    todos[`${type}`] ?? 'replace this stand-in with `{type: policy}`, and judge the credential in the Rego'
  return { name, settings: { ...jwt, jwks: `./${noKeys.name}` }, file: noKeys, todo }
}

/** Each scheme gets its own file of keys or users, so that a key for one is no key for another. */
export function lockedVerifiers(schemes: readonly Uncovered[]): Verifier[] {
  const counts = new Map<string, number>()
  function ownFile(name: string): string {
    const count = (counts.get(name) ?? 0) + 1
    counts.set(name, count)
    return count === 1 ? name : name.replace('.', `-${count}.`)
  }
  return schemes.map((scheme) => lockedVerifier(scheme, ownFile))
}
