import type { Json } from '../../json/value.js'
import { badEscape, percentDecode } from '../../request/escapes.js'
import { ambiguous, malformed } from '../../request/faults.js'
import type { Pair } from '../../request/types.js'
import { type Field, readDelimited, readRepeated } from './styles.js'
import { type Attempt, isRecord } from './text.js'

function toPair({ name }: Field, raw: string): Pair {
  const value = percentDecode(raw)
  if (value === undefined) throw malformed('path', name, badEscape)
  return { name, value, raw }
}

function readMatrix(field: Field, raw: string, attempt: Attempt): Json {
  const { name } = field
  const misspelled = () => malformed('path', name, `must be written as ;${name}=value`)
  if (!raw.startsWith(';')) throw misspelled()
  if (field.explode && isRecord(field.shape)) {
    return readDelimited(field, toPair(field, raw.slice(1)), attempt, ';')
  }
  const pairs = raw
    .slice(1)
    .split(';')
    .map((piece) => {
      const key = piece.split('=', 1)[0] as string
      if (percentDecode(key) !== name) throw misspelled()
      return toPair(field, piece.slice(key.length + 1))
    })
  return readRepeated(field, pairs, attempt)
}

/** The value of a path parameter, from its text as sent. */
export function readPathValue(field: Field, raw: string, attempt: Attempt): Json {
  if (field.style === 'matrix') return readMatrix(field, raw, attempt)
  if (raw.includes(';')) {
    throw ambiguous('path', field.name, 'holds a ";", where some servers cut it short; write it as %3B')
  }
  if (field.style !== 'label') return readDelimited(field, toPair(field, raw), attempt)
  if (!raw.startsWith('.')) throw malformed('path', field.name, 'must start with "."')
  return readDelimited(field, toPair(field, raw.slice(1)), attempt, field.explode ? '.' : ',')
}
