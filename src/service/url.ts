/** A URL for messages: its password and its query, which may be a signature, are left out. */
export function shownUrl(url: string | URL): string {
  const { origin, pathname } = new URL(url)
  return origin + pathname
}

/** Joins as OPA does, with one slash between. */
export function resourceUrl(base: string, resource: string): URL {
  return new URL(resource ? `${base.replace(/\/+$/, '')}/${resource.replace(/^\/+/, '')}` : base)
}
