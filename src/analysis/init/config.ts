import { isAbsolute, relative } from 'node:path'
import { printable } from '../../log.js'
import { isHttpUrl } from '../../text.js'
import type { Verifier } from './verifiers.js'

/** One line of YAML that reads back as this very text. */
function scalar(text: string): string {
  const isPlain =
    /^[a-z./][\w./-]*(:\/\/[\w./-]+(:\d+)?)?$/i.test(text) &&
    !/^(true|false|null|\.(inf|nan|\d.*))$/i.test(text)
  return isPlain ? text : printable(JSON.stringify(text))
}

/** In a value, `${` would start a variable. */
const value = (text: string) => scalar(text.replace(/\$(?=\{\w+\})/g, '$$$$'))

function locationFrom(folder: string, location: string): string {
  const path = isHttpUrl(location) ? undefined : relative(folder, location)
  if (path === undefined || isAbsolute(path) || path.startsWith('../..')) return location
  return path.startsWith('../') ? path : `./${path}`
}

function authLines(verifiers: readonly Verifier[]): string[] {
  if (verifiers.length === 0) {
    return [
      '# The document asks for no credential, so every caller is anonymous. To tell callers apart:',
      '# security: [{bearerAuth: []}]',
      '# auth:',
      '#   bearerAuth: {type: jwt, issuer: "https://id.example", audience: my-api}',
    ]
  }
  return [
    '# Each verifier refuses every credential until it is filled in.',
    'auth:',
    ...verifiers.flatMap(({ name, settings, todo }) => [
      `  # To do: ${todo}.`,
      `  ${scalar(name)}:`,
      ...Object.entries(settings).map(([key, text]) => `    ${key}: ${value(text)}`),
    ]),
  ]
}

export interface Settings {
  readonly openapi: string
  /** Further top-level keys. */
  readonly rest: Readonly<Record<string, string>>
  readonly verifiers: readonly Verifier[]
}

/** The text of opagate.yaml in `folder`. */
export function configText(folder: string, { openapi, rest, verifiers }: Settings): string {
  const keys = { openapi: locationFrom(folder, openapi), policy: './policies', ...rest }
  return [
    ...Object.entries(keys).map(([key, text]) => `${key}: ${value(text)}`),
    '',
    ...authLines(verifiers),
    '',
  ].join('\n')
}
