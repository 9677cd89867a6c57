import { LineCounter, parseDocument, visit } from 'yaml'
import { describeError, LoadError } from '../../fault.js'
import { JsonError, parseJson } from '../../json/parse.js'
import { isJsonObject, type Json, JsonNumber } from '../../json/value.js'

const mostValues = 20_000_000

/** How many values there are once aliases are written out. An alias inside its own anchor gives infinity. */
function expandedSize(value: Json, sizes: Map<Json, number>): number {
  if (!Array.isArray(value) && !isJsonObject(value)) return 1
  const known = sizes.get(value)
  if (known !== undefined) return known
  sizes.set(value, Number.POSITIVE_INFINITY)
  const size = Object.values(value).reduce<number>((sum, item) => sum + expandedSize(item, sizes), 1)
  sizes.set(value, size)
  return size
}

function parseYaml(text: string, place: string): Json {
  const lineCounter = new LineCounter()
  // A carriage return alone ends a line in YAML, but not for the library.
  const document = parseDocument(text.replace(/\r(?!\n)/g, '\n'), {
    lineCounter,
    schema: 'core',
    resolveKnownTags: false,
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: 'error',
  })
  const [error] = document.errors
  if (error) {
    const { line } = lineCounter.linePos(error.pos[0])
    throw new LoadError(`${place}:${line}`, `broken YAML: ${error.message}`, 'Correct the YAML there.')
  }
  visit(document, {
    Scalar(key, node) {
      const { value, source = '' } = node
      if (typeof value !== 'number') return
      if (key === 'key' || !Number.isFinite(value)) node.value = source
      else if (source.length > 15 && /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i.test(source)) {
        node.value = new JsonNumber(source)
      }
    },
  })
  let value: Json
  try {
    value = document.toJS({ maxAliasCount: -1 })
  } catch (thrown) {
    throw new LoadError(place, `broken YAML: ${describeError(thrown)}`, 'Correct its anchors and aliases.')
  }
  if (expandedSize(value, new Map()) <= mostValues) return value
  throw new LoadError(place, 'its aliases expand too far, or without end', 'Use `$ref` for those parts.')
}

/** JSON or YAML, whatever the file is called. Numbers keep their digits. */
export function parseText(text: string, place: string): Json {
  if (!/^\s*\{\s*"/.test(text)) return parseYaml(text, place)
  try {
    return parseJson(text)
  } catch (error) {
    if (!(error instanceof JsonError)) throw error
    try {
      // YAML takes the comments and trailing commas of JSON that was edited by hand.
      return parseYaml(text, place)
    } catch {
      const line = text.slice(0, error.offset).split('\n').length
      throw new LoadError(`${place}:${line}`, `broken JSON: ${error.message}`, 'Correct the JSON there.')
    }
  }
}
