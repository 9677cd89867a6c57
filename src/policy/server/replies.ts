import type { Reply } from './exchange.js'

const longestHead = 16 * 1024

const statusLine = /^HTTP\/1\.1 ([2-5]\d\d)[ \r]/
const framing = /\r\n(?:content-length|transfer-encoding):[^\r]*/gi
const plainFraming = /^\r\n(?:content-length: (\d{1,9})|transfer-encoding: chunked)$/i
const closing = /\r\nconnection:[^\r]*close/i
/** Exactly as OPA writes it. Proxies add a header, or change the case or order of these. */
const opaHead =
  /^[^\r]*\r\nContent-Type: application\/json\r\nVary: Accept-Encoding\r\nDate: [^\r]*\r\n(?:Content-Length|Transfer-Encoding): \w+$/
const chunkSize = /^[\da-f]{1,7}$/i
const beyondAscii = /[\x80-\xff]/

/**
 * Splits what a connection receives into replies. It takes only what OPA sends: HTTP/1.1 with one length, or with
 * plain chunks. Anything else throws, so that a full client can ask again.
 */
export class ReplyReader {
  #expected: 'head' | 'body' | 'size' | 'chunk' | 'end' = 'head'
  /** The start of a head or a line. */
  #rest = ''
  /** Bytes of the body or the chunk that are still to come. */
  #due = 0
  #status = 0
  #isLast = false
  #direct = false
  #body = ''

  constructor(readonly give: (reply: Reply, isLast: boolean) => void) {}

  get betweenReplies(): boolean {
    return this.#expected === 'head' && this.#rest === ''
  }

  /** `received` has one character for each byte. */
  read(received: string): void {
    const text = this.#rest + received
    let at = 0
    while (at < text.length) {
      const next = this.#due > 0 ? this.#readBody(text, at) : this.#readLine(text, at)
      if (next < 0) break
      at = next
      if (this.#expected === 'body' && this.#due === 0) this.#finish()
    }
    this.#rest = text.slice(at)
    if (this.#rest.length > longestHead) throw new Error('a line is too long')
  }

  #readBody(text: string, at: number): number {
    const part = text.slice(at, at + this.#due)
    this.#body += part
    this.#due -= part.length
    return at + part.length
  }

  #readLine(text: string, at: number): number {
    const mark = this.#expected === 'head' ? '\r\n\r\n' : '\r\n'
    const end = text.indexOf(mark, at)
    if (end < 0) return end
    const line = text.slice(at, end)
    if (this.#expected === 'head') this.#readHead(line)
    else if (this.#expected === 'size') this.#readSize(line)
    else if (line !== '') throw new Error('text follows a chunk')
    else this.#expected = this.#expected === 'chunk' ? 'size' : 'body'
    return end + mark.length
  }

  #readHead(head: string): void {
    const status = statusLine.exec(head)
    const framed = plainFraming.exec(head.match(framing)?.join('') ?? '')
    if (!status || !framed) throw new Error('the head gives no status, or no single length')
    this.#status = Number(status[1])
    this.#isLast = closing.test(head)
    this.#direct = opaHead.test(head)
    this.#due = Number(framed[1] ?? 0)
    this.#expected = framed[1] ? 'body' : 'size'
  }

  #readSize(line: string): void {
    if (!chunkSize.test(line)) throw new Error('a chunk has no size')
    this.#due = Number.parseInt(line, 16)
    this.#expected = this.#due > 0 ? 'chunk' : 'end'
  }

  #finish(): void {
    const body = this.#body
    this.#body = ''
    this.#expected = 'head'
    const text = beyondAscii.test(body) ? Buffer.from(body, 'latin1').toString() : body
    this.give({ status: this.#status, text, direct: this.#direct }, this.#isLast)
  }
}
