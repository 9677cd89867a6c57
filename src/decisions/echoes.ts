import { isJsonObject, type Json, JsonNumber, type JsonPath } from '../json/value.js'

const sensitiveHeader = /^(authorization|cookie|set-cookie)$/i
const namesSensitiveHeader = /"(authorization|cookie|set-cookie)":/i

/** Shorter text turns up in a result by chance. */
const shortestSecret = 6
export const mostSecrets = 256

function textOf(value: Json | undefined): string | undefined {
  if (value instanceof JsonNumber) return value.text
  return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined
}

const membersOf = (value: Json | undefined) =>
  Array.isArray(value) || isJsonObject(value) ? Object.entries<Json>(value) : []

/** A credential also goes by what follows its scheme's name, and a Basic one by its password. */
function spellingsOf(text: string): string[] {
  const bare = text.slice(text.indexOf(' ') + 1).trim()
  if (!/^basic /i.test(text)) return [text, bare]
  const login = Buffer.from(bare, 'base64').toString()
  return [text, bare, login.slice(login.indexOf(':') + 1)]
}

/** The texts by which these values could be known elsewhere. It stops soon after `mostSecrets`. */
export function textsIn(values: readonly (Json | undefined)[], found = new Set<string>()): Set<string> {
  for (const value of values) {
    if (found.size > mostSecrets) break
    const text = textOf(value)
    if (text !== undefined) for (const it of spellingsOf(text)) it.length >= shortestSecret && found.add(it)
    else if (Array.isArray(value) || isJsonObject(value)) textsIn(Object.values<Json>(value), found)
  }
  return found
}

export function quotesAny(text: string, secrets: ReadonlySet<string>): boolean {
  for (const secret of secrets) if (text.includes(secret)) return true
  return false
}

/** A whole package may be the entrypoint, so a helper rule such as `token` can carry a secret into the result. */
export function echoesIn(value: Json | undefined, path: JsonPath, secrets: ReadonlySet<string>): JsonPath[] {
  if (sensitiveHeader.test(String(path.at(-1))) || quotesAny(textOf(value) ?? '', secrets)) return [path]
  return membersOf(value).flatMap(([key, child]) => echoesIn(child, [...path, key], secrets))
}

/** Whether a result has something to erase even where the request has no secret. */
export const setsCredential = (resultText = ''): boolean => namesSensitiveHeader.test(resultText)
