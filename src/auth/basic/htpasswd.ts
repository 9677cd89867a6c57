import { LoadError } from '../../fault.js'

const hashForms = [
  /^\$2[aby]\$(0[4-9]|1[0-7])\$[./A-Za-z0-9]{53}$/,
  /^\$(apr1|1)\$[./A-Za-z0-9]{1,8}\$[./A-Za-z0-9]{22}$/,
  /^\$5\$(rounds=[1-9]\d{3,5}\$)?[./A-Za-z0-9]{1,16}\$[./A-Za-z0-9]{43}$/,
  /^\$6\$(rounds=[1-9]\d{3,5}\$)?[./A-Za-z0-9]{1,16}\$[./A-Za-z0-9]{86}$/,
  /^\{SHA\}[+/A-Za-z0-9]{27}=$/,
]

/** Hashes by user. Messages never quote a line, which may hold a password. */
export function parseHtpasswd(text: string, path: string): Map<string, string> {
  const hashes = new Map<string, string>()
  for (const [index, raw] of text.split('\n').entries()) {
    const line = raw.trim()
    if (line === '' || line.startsWith('#')) continue
    const fail = (problem: string, remedy = 'Write the line with `htpasswd -B -C 10 FILE USER`.') =>
      new LoadError(`${path}:${index + 1}`, problem, remedy)
    const [user, hash] = line.split(':')
    if (!user || !hash) throw fail('expected user:hash')
    if (!hashForms.some((form) => form.test(hash)))
      throw fail('expected a bcrypt, SHA-crypt, MD5-crypt or {SHA} hash; plain text and DES are refused')
    if (hashes.has(user)) throw fail('this user is listed twice', 'Remove one of the lines.')
    hashes.set(user, hash)
  }
  return hashes
}
