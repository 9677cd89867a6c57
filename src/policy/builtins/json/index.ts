import { asArray, asObject, asString, type Family, fail, succeeds } from '../family.js'
import type { RegoObject, Value } from '../value/model.js'
import { marshal } from './marshal.js'
import { patch } from './patch.js'
import { unmarshal } from './unmarshal.js'

const optionTypes = new Map<Value, string>([
  ['pretty', 'boolean'],
  ['indent', 'string'],
  ['prefix', 'string'],
])

function marshalWithOptions(value: Value, options: RegoObject): string {
  if (options.entries.some(([key, option]) => typeof option !== optionTypes.get(key))) fail()
  if (!(options.get('pretty') ?? options.entries.length > 0)) return marshal(value)
  const prefix = asString(options.get('prefix') ?? '')
  return prefix + marshal(value, asString(options.get('indent') ?? '\t'), prefix)
}

export const builtins: Family = {
  'json.marshal': ([value]) => marshal(value),
  'json.unmarshal': ([text]) => unmarshal(asString(text)),
  'json.is_valid': ([text]) => succeeds(() => unmarshal(asString(text))),
  'json.marshal_with_options': ([value, options]) => marshalWithOptions(value, asObject(options)),
  'json.patch': ([target, operations], context) => patch(target, asArray(operations), context),
}
