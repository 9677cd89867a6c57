import { createHash } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { describeError, LoadError } from '../../fault.js'
import { readUserFile } from '../../text.js'

/** A fault that may pass by itself, as when the API that serves the document is still starting. */
export class Unreachable extends LoadError {}

/** What a load has read: by URL, the digest of the bytes, or nothing where reading failed. */
export type Sources = Map<string, string | undefined>

const mostBytes = 256 * 2 ** 20
const mostRedirects = 5
const timeoutMs = 30_000

/** A file's path, or a URL without the parts that may hold a secret. */
export function placeOf(url: URL): string {
  return url.protocol === 'file:' ? fileURLToPath(url) : url.origin + url.pathname
}

async function readBody(response: Response, place: string): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length
    if (size > mostBytes)
      throw new LoadError(place, 'larger than 256 MiB', 'Check that this is the document.')
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** `fetch` refuses a URL with a user in it. */
function requestFor(url: URL): [URL, Record<string, string>] {
  const headers = { accept: 'application/json, application/yaml, */*;q=0.5' }
  if (!url.username && !url.password) return [url, headers]
  const pair = Buffer.from(decodeURIComponent(`${url.username}:${url.password}`)).toString('base64')
  return [new URL(url.origin + url.pathname + url.search), { ...headers, authorization: `Basic ${pair}` }]
}

async function download(url: URL, signal: AbortSignal, redirects = 0): Promise<Content> {
  const place = placeOf(url)
  const [bare, headers] = requestFor(url)
  const response = await fetch(bare, { headers, signal, redirect: 'manual' })
  if (response.ok) return { url, bytes: await readBody(response, place) }
  await response.body?.cancel()
  const { status } = response
  const location = status < 400 && response.headers.get('location')
  if (!location) {
    const Fault = status >= 500 || status === 408 || status === 429 ? Unreachable : LoadError
    throw new Fault(place, `the server answered ${status}`, 'Check that the API serves its document there.')
  }
  const next = new URL(location, url)
  if (next.origin === url.origin && redirects < mostRedirects) return download(next, signal, redirects + 1)
  const problem = next.origin === url.origin ? 'too many redirects' : 'it redirects to another origin'
  throw new LoadError(place, problem, `If you trust ${next.origin}${next.pathname}, set \`openapi\` to it.`)
}

export interface Content {
  /** Where the bytes came from, after redirects. */
  readonly url: URL
  readonly bytes: Buffer
}

export async function readSource(url: URL, signal: AbortSignal | undefined): Promise<Content> {
  if (url.protocol === 'file:') return { url, bytes: readUserFile(fileURLToPath(url), 'openapi') }
  const attempt = new AbortController()
  const stop = () => attempt.abort(signal?.reason)
  const timer = setTimeout(() => attempt.abort(new Error('no answer in time')), timeoutMs)
  signal?.addEventListener('abort', stop)
  try {
    signal?.throwIfAborted()
    return await download(url, attempt.signal)
  } catch (error) {
    signal?.throwIfAborted()
    if (error instanceof LoadError) throw error
    const problem = `cannot fetch the document: ${describeError((error as Error).cause ?? error)}`
    throw new Unreachable(placeOf(url), problem, 'Start the API, or correct `openapi`.')
  } finally {
    clearTimeout(timer)
    signal?.removeEventListener('abort', stop)
  }
}

export function digestOf({ bytes }: Content): string {
  return createHash('sha256').update(bytes).digest('hex')
}
