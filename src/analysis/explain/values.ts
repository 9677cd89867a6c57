import { getOwn, isJsonObject, type Json, stringifyJson } from '../../json/value.js'
import type { Step, Term } from './trace.js'

const operators: Record<string, string> = {
  eq: '==',
  equal: '==',
  neq: '!=',
  lt: '<',
  lte: '<=',
  gt: '>',
  gte: '>=',
  'internal.member_2': 'in',
}

const longestValue = 80

/** A term's value, as far as the step's variables and the input tell. Sets come as arrays. */
export function termValue(term: Term, step: Step, input: Json | undefined): Json | undefined {
  const all = (terms: readonly Term[]) => {
    const values = terms.map((it) => termValue(it, step, input))
    return values.includes(undefined) ? undefined : (values as Json[])
  }
  switch (term.type) {
    case 'null':
      return null
    case 'boolean':
    case 'number':
    case 'string':
      return term.value as Json
    case 'array':
    case 'set':
      return all(term.value as Term[])
    case 'object': {
      const pairs = (term.value as Term[][]).map(all)
      return pairs.includes(undefined) ? undefined : Object.fromEntries(pairs as [string, Json][])
    }
    case 'var': {
      if (term.value === 'input') return input
      const bound = step.Locals?.find(({ name }) => name === term.value)
      // It may stand for a variable of the caller's, which this step does not list.
      return bound && termValue(bound, { ...step, Locals: null }, input)
    }
    case 'ref': {
      const [root, ...keys] = all(term.value as Term[]) ?? []
      return keys.reduce(childOf, root)
    }
    default:
      return undefined
  }
}

function childOf(value: Json | undefined, key: Json): Json | undefined {
  if (Array.isArray(value)) return typeof key === 'number' ? value[key] : undefined
  return isJsonObject(value) && typeof key === 'string' ? getOwn(value, key) : undefined
}

export function shown(value: Json): string {
  const text = stringifyJson(value)
  return text.length > longestValue ? `${text.slice(0, longestValue)}…` : text
}

/** The name of a reference into the input whose every key is known. */
function inputName(term: Term, step: Step, input: Json | undefined): string | undefined {
  const [root, ...rest] = term.type === 'ref' ? (term.value as Term[]) : []
  const keys = rest.map((it) => termValue(it, step, input))
  if (root?.value !== 'input' || input === undefined || keys.includes(undefined)) return undefined
  const written = (key: Json) =>
    typeof key === 'string' && /^[a-z_]\w*$/i.test(key) ? `.${key}` : `[${shown(key)}]`
  return `input${(keys as Json[]).map(written).join('')}`
}

/** A failed expression with values in place of its names, such as `20000 <= 5000`, if they are known. */
export function withValues(step: Step, input: Json | undefined): string | undefined {
  const { terms, negated } = step.Node
  if (!terms || (!Array.isArray(terms) && !terms.type)) return undefined
  const [operator, operands] = Array.isArray(terms) ? [terms[0], terms.slice(1)] : [undefined, [terms]]
  const values = operands.map((term) => termValue(term, step, input))
  const names = operands.map((term) => inputName(term, step, input))
  const absent = names.find((name, at) => name && values[at] === undefined)
  if (absent) return `${absent} is undefined`
  if (values.includes(undefined)) return undefined
  const texts = (values as Json[]).map(shown)
  if (!operator) return `${names[0] ?? 'it'} is ${texts[0]}`
  const name = (operator.value as Term[]).map(({ value }) => value).join('.')
  const infix = texts.length === 2 ? getOwn(operators, name) : undefined
  const call = infix ? texts.join(` ${infix} `) : `${name.replace(/^data\..*\./, '')}(${texts.join(', ')})`
  return negated ? `not ${call}` : call
}
