import { asArray, type Family } from '../family.js'
import { RegoSet, type Value } from '../value/model.js'
import { printValue } from '../value/text.js'
import { goQuote } from './quote.js'

const show = (value: Value) => (typeof value === 'string' ? value : printValue(value, goQuote))

/** The compiler wraps each `{expression}` that is not a literal in the set of its values. */
function showPart(part: Value): string {
  if (!(part instanceof RegoSet)) return show(part)
  if (part.items.length > 1) throw new Error('an expression in a template string has several values')
  const [value = '<undefined>'] = part.items
  return show(value)
}

export const builtins: Family = {
  'internal.template_string': ([parts]) => asArray(parts).map(showPart).join(''),
}
