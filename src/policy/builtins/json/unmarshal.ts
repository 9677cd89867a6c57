import { JsonError, parseJson } from '../../../json/parse.js'
import { isJsonObject, type Json } from '../../../json/value.js'
import { fail } from '../family.js'
import { RegoObject, type Value } from '../value/model.js'

function fromJson(json: Json): Value {
  if (typeof json === 'string') return json.toWellFormed()
  if (Array.isArray(json)) return json.map(fromJson)
  if (!isJsonObject(json)) return json
  return new RegoObject(Object.entries(json).map(([key, value]) => [key.toWellFormed(), fromJson(value)]))
}

/** Go's `json.Unmarshal`: the last of repeated keys wins, and U+FFFD stands for whatever is not Unicode. */
export function unmarshal(text: string): Value {
  try {
    return fromJson(parseJson(text.toWellFormed()))
  } catch (error) {
    if (error instanceof JsonError && error.kind === 'syntax') fail()
    throw error
  }
}
