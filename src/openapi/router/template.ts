import { unescaped } from '../document/refs.js'

/** One segment of a path template: literal text around and between its parameters. */
export interface Segment {
  /** One more than `names`. Decoded. */
  readonly literals: readonly string[]
  readonly names: readonly string[]
}

/** Documents add `#…` or `?…` to list a path twice. Neither is part of the path that a request has. */
function segmentsOf(template: string): string[] {
  const path = template.replace(/(#|\{?\?).*/s, '')
  return (path.startsWith('/') ? path.slice(1) : path).split('/')
}

export function parseTemplate(template: string): Segment[] {
  return segmentsOf(template).map((text) => {
    const pieces = text.split(/\{([^{}]+)\}/)
    return {
      literals: pieces.filter((_, index) => index % 2 === 0).map(unescaped),
      names: pieces.filter((_, index) => index % 2 === 1),
    }
  })
}

export function parameterNames(template: string): string[] {
  return parseTemplate(template).flatMap((segment) => segment.names)
}

/** Why no request can fit a template in exactly one way, if that is so. */
export function templateProblem(template: string): string | undefined {
  const segments = parseTemplate(template)
  const repeated = parameterNames(template).find((name, index, names) => names.indexOf(name) !== index)
  if (repeated !== undefined) return `its path has the parameter ${repeated} twice`
  if (segments.some(({ literals }) => literals.slice(1, -1).includes(''))) {
    return 'its path has two parameters with nothing between them'
  }
  if (segmentsOf(template).slice(0, -1).includes('')) return 'its path has an empty segment'
  return undefined
}

/** Higher wins: literal, then mixed by the length of its text, then a parameter alone. */
export function rankOf({ literals, names }: Segment): number {
  return names.length === 0 ? Number.MAX_SAFE_INTEGER : literals.join('').length + names.length - 1
}

/**
 * Where each parameter starts and ends in `text`, if it fits. None is empty and earlier ones take all they
 * can, which one pass from the right finds without backtracking.
 */
export function splitSegment(literals: readonly string[], text: string): [number, number][] | undefined {
  const prefix = literals[0] as string
  const suffix = literals.at(-1) as string
  if (!text.startsWith(prefix) || !text.endsWith(suffix)) return undefined
  const spans: [number, number][] = []
  let end = text.length - suffix.length
  for (let index = literals.length - 2; index > 0; index--) {
    const literal = literals[index] as string
    const at = text.lastIndexOf(literal, end - literal.length - 1)
    if (at <= prefix.length) return undefined
    spans.unshift([at + literal.length, end])
    end = at
  }
  if (end <= prefix.length) return undefined
  spans.unshift([prefix.length, end])
  return spans
}
