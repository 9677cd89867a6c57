import type { JSONWebKeySet } from 'jose'
import { createLocalJWKSet } from 'jose/jwks/local'
import type { SettingsOf } from '../../config/auth.js'
import { describeError, LoadError } from '../../fault.js'
import { parseJson } from '../../json/parse.js'
import { isJsonObject, type Json } from '../../json/value.js'
import { type Live, openLiveFile } from '../live-file.js'
import { fetchJson } from '../remote.js'
import type { VerifierContext } from '../verifier.js'

export type Keys = ReturnType<typeof createLocalJWKSet> | Uint8Array

/** `current` is `undefined` until a key server has answered once. */
export interface KeySource extends Live<Keys | undefined> {
  /** Looks for keys that a token needs and we lack, unless it has just looked. */
  seek(): Promise<void>
}

export const fetchTimeoutMs = 5000

function keySet(value: Json): Keys {
  const keys = isJsonObject(value) ? value.keys : undefined
  if (!Array.isArray(keys) || !keys.every(isJsonObject)) throw new Error('expected {"keys": [...]}')
  if (keys.some((key) => 'd' in key || 'k' in key)) throw new Error('it holds a private or secret key')
  return createLocalJWKSet(value as unknown as JSONWebKeySet)
}

export function secretKey(secret: string): KeySource {
  const key = new TextEncoder().encode(secret)
  const nothing = async () => {}
  return { current: () => key, seek: nothing, reload: nothing, close() {} }
}

/** Joins a look that is under way, and otherwise starts at most one in each cooldown. */
function seeking(look: () => Promise<void>, cooldownMs: number, underWay?: () => Promise<void> | undefined) {
  let last = Number.NEGATIVE_INFINITY
  return async () => {
    if (underWay?.() || performance.now() - last < cooldownMs) return underWay?.()
    last = performance.now()
    return look()
  }
}

export async function fileKeys(path: string, settings: SettingsOf<'jwt'>, context: VerifierContext) {
  const file = await openLiveFile(path, context, (text) => {
    try {
      return keySet(parseJson(text))
    } catch (error) {
      const remedy = "Save the issuer's public keys there, as its `jwks_uri` serves them."
      throw new LoadError(path, `not a JSON Web Key Set of public keys: ${describeError(error)}`, remedy)
    }
  })
  return { ...file, seek: seeking(file.reload, settings.jwks_cooldown) } satisfies KeySource
}

/** Fetches in the background from the start, sooner after a failure, and keeps the last good keys. */
export function remoteKeys(
  locate: () => string | Promise<string>,
  settings: SettingsOf<'jwt'>,
  { key, log }: VerifierContext,
): KeySource {
  let live: { text: string; keys: Keys } | undefined
  let pending: Promise<void> | undefined
  let timer: NodeJS.Timeout | undefined
  let failures = 0
  let closed = false

  async function fetchKeys(): Promise<void> {
    try {
      const set = await fetchJson(await locate(), { timeoutMs: fetchTimeoutMs })
      const text = JSON.stringify(set.keys)
      if (!live || text !== live.text) live = { text, keys: keySet(set) }
      if (failures > 0 && !closed) log.info(`${key}: keys can be fetched again`)
      failures = 0
    } catch (error) {
      const effect = live ? 'keeping the last good ones' : 'tokens get 503 until they arrive'
      if (failures++ === 0 && !closed)
        log.warn(`${key}: cannot fetch keys, ${effect}: ${describeError(error)}`)
    }
    pending = undefined
    clearTimeout(timer)
    const wait = failures === 0 ? settings.jwks_refresh : Math.min(250 * 2 ** failures, 15_000)
    if (!closed) timer = setTimeout(reload, Math.min(wait, settings.jwks_refresh)).unref()
  }

  function reload(): Promise<void> {
    pending ??= fetchKeys()
    return pending
  }

  void reload()
  return {
    current: () => live?.keys,
    seek: seeking(reload, settings.jwks_cooldown, () => pending),
    reload,
    close() {
      closed = true
      clearTimeout(timer)
    },
  }
}
