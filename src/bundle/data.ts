import { posix } from 'node:path'
import { LoadError } from '../fault.js'
import { JsonError, parseJson } from '../json/parse.js'
import { getOwn, isJsonObject, type Json, type JsonObject, setOwn, stringifyJson } from '../json/value.js'
import { type BundleFile, isWithin, textOf } from './files.js'
import { parseYamlData } from './yaml.js'

/** A JSON or YAML file's value, with every digit of its numbers. */
export function parseFile(file: BundleFile): Json {
  const { name, place } = file
  const text = textOf(file)
  if (/\.ya?ml$/.test(name)) return parseYamlData(text, place)
  try {
    return parseJson(text)
  } catch (error) {
    if (!(error instanceof JsonError)) throw error
    const line = text.slice(0, error.offset).split('\n').length
    throw new LoadError(`${place}:${line}`, `broken JSON: ${error.message}`, 'Correct the JSON there.')
  }
}

/** JSON text with each lone surrogate replaced, as OPA does. The Wasm parser would trap on one. */
export function wellFormedJson(value: Json): string {
  const text = stringifyJson(value)
  if (!text.includes('\\ud')) return text
  return text.replace(/\\(?:\\|ud[89a-f]..)/g, (found) => (found === '\\\\' ? found : '\ufffd'))
}

export const dataPath = (path: string) => ['data', ...path.split('/').filter(Boolean)].join('.')

/** Merges objects deeply. Any other value may be defined only once. */
export function mergeData(target: JsonObject, source: JsonObject, place: string, path = 'data'): void {
  for (const [key, value] of Object.entries(source)) {
    const present = getOwn(target, key)
    if (present === undefined) setOwn(target, key, value)
    else if (isJsonObject(present) && isJsonObject(value)) mergeData(present, value, place, `${path}.${key}`)
    else throw new LoadError(place, `\`${path}.${key}\` is defined twice`, 'Keep it in one data file.')
  }
}

/** One document from a bundle's data files: `a/b/data.json` lands at `data.a.b`. */
export function readData(files: readonly BundleFile[]): JsonObject {
  let data: JsonObject | undefined
  for (const file of files) {
    const folder = posix.dirname(file.name).replace(/^[./]+/, '')
    const keys = folder.split('/').filter(Boolean)
    const value = keys.reduceRight<Json>((inner, key) => ({ [key]: inner }), parseFile(file))
    if (!isJsonObject(value)) {
      const remedy = 'Put the value under a key, or move the file into a folder named for that key.'
      throw new LoadError(file.place, 'the data file at the top of a bundle must hold an object', remedy)
    }
    if (data) mergeData(data, value, file.place)
    else data = value
  }
  return data ?? {}
}

/** Whether the data has a value at this path, or one that leaves no room for it. */
export function occupies(data: JsonObject, path: string): boolean {
  let value: Json | undefined = data
  for (const key of path.split('/')) {
    if (!isJsonObject(value)) break
    value = getOwn(value, key)
  }
  return value !== undefined
}

/** The first path in the data that no root holds. */
export function strayPath(value: Json, roots: readonly string[], path = ''): string | undefined {
  if (roots.some((root) => isWithin(path, root))) return undefined
  if (!isJsonObject(value) || (path && !roots.some((root) => isWithin(root, path)))) return path
  for (const [key, inner] of Object.entries(value)) {
    const stray = strayPath(inner, roots, path ? `${path}/${key}` : key)
    if (stray !== undefined) return stray
  }
  return undefined
}
