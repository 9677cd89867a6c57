import { Refusal } from '../../refusal.js'
import type { Draft } from '../operations/operation.js'
import type { Catalog } from '../types.js'
import { paramsOf } from './params.js'
import { fold, loosen, otherReadings } from './readings.js'
import { parseTemplate, rankOf } from './template.js'
import { type Route, Tree, winners } from './tree.js'

type Target = Parameters<Catalog['methods']>[0]

function routesOf(operation: Draft): Route[] {
  const own = parseTemplate(operation.route)
  const isRoot = own.length === 1 && own[0]?.literals.length === 1 && own[0].literals[0] === ''
  return operation.basePaths.flatMap((basePath) => {
    const base = basePath ? parseTemplate(basePath) : []
    // Frameworks serve the `/` of an API mounted at `/v1` both as `/v1/` and as `/v1`.
    const forms = isRoot && basePath ? [[...base, ...own], base] : [[...base, ...own]]
    return forms.map((segments) => ({ operation, segments, ranks: segments.map(rankOf) }))
  })
}

function markTie(operation: Draft, other: Draft): void {
  if (operation.problems.some((problem) => problem.startsWith('it ties with'))) return
  const api = other.api === operation.api ? '' : ` of ${other.api.location}`
  operation.problems.push(`it ties with ${other.method} ${other.route}${api}: both fit the same requests`)
}

function plant(operations: readonly Draft[]): { exact: Tree; loose: Tree } {
  const exact = new Tree()
  const loose = new Tree()
  for (const route of operations.flatMap(routesOf)) {
    const { operation, segments } = route
    const shape = segments.map(({ literals }) => literals)
    const twin = exact
      .add(shape, route)
      .find((it) => it.operation !== operation && it.operation.method === operation.method)
    if (twin) {
      markTie(operation, twin.operation)
      markTie(twin.operation, operation)
    }
    const folded = shape.map((literals) => literals.map(fold))
    if (folded.at(-1)?.length === 1 && folded.at(-1)?.[0] === '') folded.pop()
    loose.add(folded, route)
  }
  return { exact, loose }
}

function methodsOf(routes: readonly Route[]): string[] {
  const methods = new Set(routes.map(({ operation }) => operation.method))
  if (methods.has('GET')) methods.add('HEAD')
  methods.delete('*')
  return [...methods].sort()
}

function noMatch(routes: readonly Route[]): Refusal {
  if (routes.length === 0) return new Refusal('unknown_operation', 'The API has no such path.')
  const allow = methodsOf(routes).join(', ')
  return new Refusal('method_not_allowed', `This path takes ${allow}.`, { headers: ['allow', allow] })
}

function ambiguous(detail: string, routes: readonly Route[]): Refusal {
  const ids = [...new Set(routes.map(({ operation }) => operation.id))].slice(0, 5)
  return new Refusal('ambiguous_request', detail, { reason: `the path could mean ${ids.join(' or ')}` })
}

function soleWinner(routes: readonly Route[], method: string): Route {
  let best = winners(routes, method)
  if (best.length > 1 && best.some((it) => it.operation.method === method)) {
    best = best.filter((it) => it.operation.method === method)
  }
  const [route] = best
  if (!route) throw noMatch(routes)
  if (best.length === 1 || best.every((it) => it.operation === route.operation)) return route
  throw ambiguous('More than one operation fits this request equally well.', best)
}

/** Refuses when another reading of the path has winners, and `route` is not among them. */
function checkReading(route: Route, rivals: readonly Route[]): void {
  if (rivals.length === 0 || rivals.some((it) => it.operation === route.operation)) return
  const detail = 'Some servers would take this path for another operation. Spell it as the API documents it.'
  throw ambiguous(detail, [route, ...rivals])
}

const isPlain = (raw: string) => !raw.includes('%') && !raw.includes(';')

/** Also names each tie between two templates as a problem of both operations. */
export function createRouter(operations: readonly Draft[]): Pick<Catalog, 'match' | 'methods' | 'mayMean'> {
  const { exact, loose } = plant(operations)

  function checkReadings(route: Route, method: string, { path, rawPath }: Target): void {
    checkReading(route, winners(loose.find(loosen(path)), method))
    if (rawPath.every(isPlain)) return
    const keepsParameters =
      route.operation.route.includes(';') || route.operation.parameters.some((it) => it.style === 'matrix')
    for (const reading of otherReadings(rawPath, path, keepsParameters)) {
      checkReading(route, winners(exact.find(reading), method))
      checkReading(route, winners(loose.find(loosen(reading)), method))
    }
  }

  return {
    match(method, target) {
      const route = soleWinner(exact.find(target.path), method)
      checkReadings(route, method, target)
      return { operation: route.operation, params: paramsOf(route, target.rawPath, target.path) }
    },
    methods: ({ path }) => methodsOf(exact.find(path)),
    mayMean: (method, { path, rawPath }) =>
      [path, ...otherReadings(rawPath, path, false)].some((reading) =>
        methodsOf([...exact.find(reading), ...loose.find(loosen(reading))]).includes(method),
      ),
  }
}
