import { createHash, timingSafeEqual } from 'node:crypto'
import type { IncomingMessage } from 'node:http'
import ipaddr from 'ipaddr.js'
import type { Config } from '../config/schema.js'

export interface Denial {
  readonly status: number
  readonly detail: string
}

export function isLoopback(host: string): boolean {
  return (
    host.toLowerCase() === 'localhost' ||
    (ipaddr.isValid(host) && ipaddr.process(host).range() === 'loopback')
  )
}

const digest = (text: string) => createHash('sha256').update(text).digest()

/** Who may use the admin port. Each check gives the reason why not. */
export function createAccess({ admin, admin_token }: Config) {
  const local = isLoopback(admin.host)
  const wanted = admin_token === undefined ? undefined : digest(admin_token)
  return {
    /** A web page can point its own name at 127.0.0.1, but it cannot make a browser send another `Host`. */
    checkHost({ headers }: IncomingMessage): Denial | undefined {
      const [, ipv6, name] = /^(?:\[([^\]]+)\]|([^:]+))(?::\d+)?$/.exec(headers.host ?? '') ?? []
      if (!local || isLoopback(ipv6 ?? name ?? '')) return undefined
      return {
        status: 403,
        detail: 'On loopback, the admin port answers only to localhost or a loopback address.',
      }
    },

    checkToken({ headers }: IncomingMessage): Denial | undefined {
      if (!wanted)
        return local ? undefined : { status: 404, detail: 'This is off until `admin_token` is set.' }
      const given = /^bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1]
      if (given !== undefined && timingSafeEqual(digest(given), wanted)) return undefined
      return { status: 401, detail: 'Send `admin_token` as a bearer token.' }
    },
  }
}
