import { hash as digest, timingSafeEqual } from 'node:crypto'
import { createRequire } from 'node:module'
import { parentPort } from 'node:worker_threads'
import { hashSync as bcrypt } from 'bcryptjs'
import { encrypt as shaCrypt } from 'unixcrypt'

// Its declarations describe a default export that the CommonJS module does not have.
const md5Crypt: (password: string, salt: string) => string = createRequire(import.meta.url)('apache-md5')

/** The password, hashed by the method and with the salt of `hash`. */
function rehash(password: string, hash: string): string {
  if (hash.startsWith('$2')) return bcrypt(password, hash.slice(0, 29))
  if (hash.startsWith('{SHA}')) return `{SHA}${digest('sha1', password, 'base64')}`
  if (/^\$[56]\$/.test(hash)) return shaCrypt(password, hash.slice(0, hash.lastIndexOf('$')))
  // This library takes each character for one byte.
  return md5Crypt(Buffer.from(password).toString('latin1'), hash)
}

parentPort?.on('message', ([password, hash]: [string, string]) => {
  const found = digest('sha256', rehash(password, hash), 'buffer')
  parentPort?.postMessage(timingSafeEqual(found, digest('sha256', hash, 'buffer')))
})
