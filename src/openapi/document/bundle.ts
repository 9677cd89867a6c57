import { LoadError } from '../../fault.js'
import { type Json, type JsonObject, setOwn } from '../../json/value.js'
import { asObject, atFragment, Flaw, Refs, unescaped } from './refs.js'
import { Unreachable } from './source.js'
import { type Mention, Survey } from './survey.js'

/** A parsed file, and the URL that its references are relative to. */
export interface Part {
  readonly node: Json
  readonly base: URL
}

/** Where parts of other files are put. */
const drawnIn = 'x-opagate-refs'

const mostFiles = 20_000

/** A file may refer to files, and a URL to its own origin. */
function checkReach(root: URL, url: URL): void {
  if (root.protocol === 'file:') {
    if (url.protocol !== 'file:' || url.host) throw new Flaw('a document in a file may only refer to files')
  } else if (url.origin !== root.origin || url.protocol !== root.protocol) {
    throw new Flaw('a document from a URL may only refer to its own origin')
  }
}

/** What a discriminator's implicit mapping would call the target: its key, else its file. */
function nameOf(url: URL): string {
  const name = url.hash ? url.hash.slice(1) : url.pathname.replace(/\.\w+$/, '')
  return unescaped(name.slice(name.lastIndexOf('/') + 1)).replace(/[^\w.-]/g, '_') || '_'
}

class Bundler {
  readonly survey: Survey
  readonly broken = new Map<string, string>()
  readonly files = new Map<string, Promise<Part>>()
  readonly pointers = new Map<Json, string>()
  readonly drawn: JsonObject[] = []

  constructor(
    readonly root: Part,
    readsIds: boolean,
    readonly read: (url: URL) => Promise<Part>,
  ) {
    this.survey = new Survey(readsIds)
    this.files.set(root.base.href, Promise.resolve(root))
    const { $self } = asObject(root.node)
    if (typeof $self === 'string' && URL.canParse($self, root.base.href)) {
      this.files.set(new URL($self, root.base).href, Promise.resolve(root))
    }
    this.survey.add(root.node, root.base)
  }

  async file(url: URL): Promise<Part> {
    const known = this.survey.named.get(url.href) ?? this.files.get(url.href)
    if (known) return known
    checkReach(this.root.base, url)
    if (this.files.size === mostFiles) throw new Flaw(`the document has over ${mostFiles} files`)
    const reading = this.read(url)
    this.files.set(url.href, reading)
    return reading
  }

  /** The internal form of a reference. */
  async locate(ref: string, base: URL): Promise<string> {
    if (!URL.canParse(ref, base.href)) throw new Flaw('it is not a URL')
    const url = new URL(ref, base)
    const fragment = ref.includes('#') ? ref.slice(ref.indexOf('#') + 1) : ''
    const file = await this.file(new URL(url.href.replace(/#.*/s, '')))
    const isAnchor = fragment !== '' && !unescaped(fragment).startsWith('/')
    if (isAnchor) this.survey.add(file.node, file.base)
    else if (file.node === this.root.node) {
      this.survey.add(atFragment(file.node, fragment), file.base)
      return `#${fragment}`
    }
    const node = isAnchor
      ? this.survey.named.get(`${file.base.href}#${fragment}`)?.node
      : atFragment(file.node, fragment)
    if (node === undefined) {
      // Generators that put `$id` on a component still mean the document by `#/components/…`.
      const inResource = ref.startsWith('#/') && this.survey.named.has(base.href) && base !== this.root.base
      if (inResource) return this.locate(ref, this.root.base)
      throw new Flaw('it leads nowhere')
    }
    this.survey.add(node, file.base)
    return this.pointers.get(node) ?? this.draw(node, nameOf(url))
  }

  draw(node: Json, name: string): string {
    const pointer = `#/${drawnIn}/${this.drawn.push({ [name]: node }) - 1}/${name}`
    this.pointers.set(node, pointer)
    return pointer
  }

  async rewrite({ holder, key, base }: Mention): Promise<void> {
    const ref = holder[key] as string
    try {
      setOwn(holder, key, await this.locate(ref, base))
    } catch (error) {
      if (error instanceof Unreachable || !(error instanceof Flaw || error instanceof LoadError)) throw error
      const why = error instanceof LoadError ? `${error.place}: ${error.problem}` : error.message
      // As it stands, another file's `#/a` could be taken for a part of this one.
      const dead = `#/${drawnIn}/broken-${this.broken.size}`
      this.broken.set(dead, `$ref ${ref}: ${why}`)
      setOwn(holder, key, dead)
    }
  }
}

/** Draws in what a document refers to, so that every `$ref` is internal. A reference that fails is noted. */
export async function bundle(
  document: JsonObject,
  base: URL,
  readsIds: boolean,
  read: (url: URL) => Promise<Part>,
): Promise<Refs> {
  const bundler = new Bundler({ node: document, base }, readsIds, read)
  const refs = new Refs(document, bundler.broken)
  // The list grows as other files are surveyed.
  for (const mention of bundler.survey.mentions) {
    const ref = mention.holder[mention.key] as string
    if (mention.base === base && ref.startsWith('#/')) bundler.survey.add(refs.find(ref), base)
    else await bundler.rewrite(mention)
  }
  if (bundler.drawn.length > 0) document[drawnIn] = bundler.drawn
  return refs
}
