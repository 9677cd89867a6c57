import type { KeyObject } from 'node:crypto'
import { compactVerify, decodeJwt, decodeProtectedHeader } from 'jose'
import { z } from 'zod'
import type { BundleSettings, KeySettings } from '../config/bundles.js'
import { describeError, LoadError } from '../fault.js'
import { atMostOne } from './contents.js'
import { parseFile } from './data.js'
import { signedDigest } from './digest.js'
import type { BundleFile } from './files.js'

export interface TrustedKey extends Omit<KeySettings, 'key'> {
  readonly key: KeyObject
}

export interface Trust {
  readonly keys: ReadonlyMap<string, TrustedKey>
  readonly signing: BundleSettings['signing']
}

const envelope = z.object({ signatures: z.tuple([z.string()]), plugin: z.enum(['_default', '']).optional() })

const claims = z.object({
  files: z.array(z.object({ name: z.string(), hash: z.string(), algorithm: z.string() })).nullish(),
  scope: z.string().optional(),
})

const strongHashes = new Set(['SHA-256', 'SHA-384', 'SHA-512'])

const signAgain = 'Sign the bundle with a configured key, and serve it unchanged.'

/** Go's `filepath.Match`, in which no wildcard crosses a slash. */
function matchesGlob(name: string, glob: string): boolean {
  const wildcards: Record<string, string> = { '*': '[^/]*', '?': '[^/]' }
  const source = glob.replace(/\[[^\]]+\]|\\?\W/g, (part) =>
    part.length > 1 ? part : (wildcards[part] ?? `\\${part}`),
  )
  return new RegExp(`^${source}$`).test(name)
}

/** OPA's order, and then the only key, since `opa sign` names none. */
function chooseKey(token: string, { keys, signing }: Trust): string {
  const [only] = keys.size === 1 ? keys.keys() : []
  const keyid = signing.keyid ?? decodeProtectedHeader(token).kid ?? decodeJwt(token).keyid ?? only
  if (typeof keyid !== 'string') throw new Error('it names no key, and `signing.keyid` is not set')
  return keyid
}

async function readClaims(file: BundleFile, trust: Trust) {
  const { keys, signing } = trust
  const token = envelope.safeParse(parseFile(file)).data?.signatures[0]
  if (!token) throw new Error('expected exactly one signature, made without a plugin')
  const keyid = chooseKey(token, trust)
  const trusted = keys.get(keyid)
  if (!trusted) throw new Error(`it names the key \`${keyid}\`, which is not under \`keys\``)
  // Not `jwtVerify`: OPA lets a bundle outlive an `exp` claim.
  const { payload } = await compactVerify(token, trusted.key, { algorithms: [trusted.algorithm] }).catch(
    (error) => {
      throw new Error(
        `the ${trusted.algorithm} key \`${keyid}\` does not verify it (${describeError(error)})`,
      )
    },
  )
  const { files, scope = '' } = claims.parse(JSON.parse(Buffer.from(payload).toString()))
  const expected = signing.scope ?? trusted.scope ?? ''
  if (scope !== expected) throw new Error(`its scope is "${scope}" and the config expects "${expected}"`)
  return { keyid, listed: new Map(files?.map((entry) => [entry.name, entry])) }
}

/** Checks that a trusted key signed exactly these files. Gives that key's id. */
export async function verifyBundle(
  files: readonly BundleFile[],
  origin: string,
  trust: Trust,
): Promise<string> {
  const signatures = atMostOne(files, 'signatures')
  if (!signatures) throw new LoadError(origin, 'it is not signed, and `keys` is configured', signAgain)
  const { keyid, listed } = await readClaims(signatures, trust).catch((error) => {
    throw new LoadError(origin, `the signature is refused: ${describeError(error)}`, signAgain)
  })
  for (const file of files) {
    const entry = listed.get(file.name)
    listed.delete(file.name)
    if (file === signatures || trust.signing.exclude_files.some((glob) => matchesGlob(file.name, glob)))
      continue
    if (!entry) throw new LoadError(file.place, 'the signature does not cover this file', signAgain)
    if (!strongHashes.has(entry.algorithm)) {
      const remedy = `Sign with one of: ${[...strongHashes].join(', ')}.`
      throw new LoadError(file.place, `the signature hashes this file with ${entry.algorithm}`, remedy)
    }
    if (signedDigest(file, entry.algorithm) !== entry.hash.toLowerCase()) {
      throw new LoadError(file.place, 'the file was altered after it was signed', signAgain)
    }
  }
  const [missing] = listed.keys()
  if (missing !== undefined) throw new LoadError(origin, `the signed file ${missing} is missing`, signAgain)
  return keyid
}
