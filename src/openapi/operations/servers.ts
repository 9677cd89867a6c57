import { getOwn, type Json, type JsonObject } from '../../json/value.js'
import { asList, asObject, asText, asTexts, Flaw } from '../document/refs.js'

const mostBasePaths = 256

/** `''`, or a path that starts with a slash and ends without one. */
export function tidyBasePath(path: string): string {
  const segments = path.split('/').filter((segment) => segment !== '' && segment !== '.')
  return segments.map((segment) => `/${segment}`).join('')
}

const origin = /^([^/]*:)?\/\/[^/]*/

/** Documents often leave out the scheme. `api.example` and `web:3000` are hosts, and `v1.0` is a path. */
const bareHost = /^(localhost|[^/]+:\d+|[^/.][^/]*\.[a-z]{2,}|\d+(\.\d+){3})(?=\/|$)/i

function pathOf(url: string, documentUrl: URL): string {
  const [bare = ''] = url.trim().split(/[?#]/)
  const host = origin.exec(bare) ?? bareHost.exec(bare)
  if (host) return tidyBasePath(bare.slice(host[0].length))
  if (bare.startsWith('/')) return tidyBasePath(bare)
  return tidyBasePath(
    new URL(`./${bare}`, documentUrl.protocol === 'file:' ? 'file:///' : documentUrl).pathname,
  )
}

function serverPaths(server: JsonObject, documentUrl: URL): string[] {
  // Variables in the host are dropped before they can multiply, but the last may start the path.
  const template = (asText(server.url) ?? '/').replace(/^[^/]*\/\/[^/{]*(\{[^}]*\}[^/{]*)*/, (start) => {
    const last = /\{([^}]*)\}$/.exec(start)
    return `//host${last?.[0] ?? ''}`
  })
  let urls = [template]
  for (const [mark, name = ''] of template.matchAll(/\{([^{}]*)\}/g)) {
    const variable = asObject(getOwn(asObject(server.variables), name))
    const values = [...new Set(asTexts([variable.default ?? null, ...asList(variable.enum)]))]
    // With no value, one at the start stands for the origin, and one in the path for any segment.
    if (values.length === 0) values.push(template.startsWith(mark) ? '//host' : mark)
    urls = urls.flatMap((url) => values.map((value) => url.replaceAll(mark, () => value)))
    urls = [...new Set(urls.map((url) => url.replace(/^\/\/[^/{]*/, '//host')))]
    if (urls.length > mostBasePaths) {
      throw new Flaw(`\`servers\` gives over ${mostBasePaths} base paths: set \`base_path\``)
    }
  }
  return urls.map((url) => pathOf(url, documentUrl))
}

/** The path of each server, for each value that its variables may take. Hosts are never matched. */
export function basePathsOf(servers: readonly Json[], documentUrl: URL): string[] {
  const paths = servers.flatMap((server) =>
    serverPaths(typeof server === 'string' ? { url: server } : asObject(server), documentUrl),
  )
  return paths.length > 0 ? [...new Set(paths)] : ['']
}
