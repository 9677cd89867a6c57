import { extname } from 'node:path'

const types: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
}

/** A file in the package's assets/ folder. */
export const assetUrl = (path: string): URL => new URL(`../assets/${path}`, import.meta.url)

export const assetType = (name: string): string => types[extname(name)] ?? 'application/octet-stream'
