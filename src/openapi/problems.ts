import { describeError } from '../fault.js'
import type { Operation, Schema } from './types.js'

type Use = readonly [where: string, schema: Schema | undefined]

function compileAll({ api }: Operation, uses: readonly Use[], direction: 'request' | 'response'): string[] {
  return uses.flatMap(([where, schema]) => {
    try {
      if (schema !== undefined) api.schemas.compile(schema, direction)
      return []
    } catch (error) {
      return `${where}: ${describeError(error)}`
    }
  })
}

/** An operation's problems with all its request schemas compiled, and with `responses` those too. */
export function problemsOf(operation: Operation, { responses = false } = {}): string[] {
  const requests = [
    ...operation.parameters.map(
      (it): Use => [`${it.in} parameter ${it.name}`, it.schema ?? it.content?.schema],
    ),
    ...(operation.body?.content ?? []).map((it): Use => [`${it.type} body`, it.schema]),
  ]
  const replies = [...(responses ? operation.responses() : [])].flatMap(([status, content]) =>
    content.map((it): Use => [`${it.type} response ${status}`, it.schema]),
  )
  return [
    ...operation.problems,
    ...compileAll(operation, requests, 'request'),
    ...compileAll(operation, replies, 'response'),
  ]
}
