import { readFileSync, statSync } from 'node:fs'
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml'
import type { JsonPath } from '../../json/value.js'
import { decodeText } from '../../text.js'

/** Beyond this, reading a file for its lines takes longer than the whole check. */
const mostBytes = 4 * 2 ** 20

/** The line of the deepest step of a path that a file has, and whether it has them all. */
export type Lines = (path: JsonPath) => { line: number | undefined; exact: boolean }

function read(file: string) {
  try {
    if (statSync(file).size > mostBytes) return undefined
    const lineCounter = new LineCounter()
    const { contents } = parseDocument(decodeText(readFileSync(file), file), {
      lineCounter,
      uniqueKeys: false,
    })
    return { contents, lineCounter }
  } catch {
    // A URL, or a file inside a bundle: the finding stands without its line.
    return undefined
  }
}

/** Finds lines in a JSON or YAML file, which it reads when first asked. */
export function linesOf(file: string): Lines {
  let parsed: [ReturnType<typeof read>] | undefined
  return (path) => {
    parsed ??= [read(file)]
    let node: unknown = parsed[0]?.contents
    let line: number | undefined
    for (const key of path) {
      const pair = isMap(node)
        ? node.items.find((it) => isScalar(it.key) && `${it.key.value}` === key)
        : undefined
      node = isSeq(node) ? node.items[Number(key)] : pair?.value
      const marker = pair?.key ?? node
      if (!isNode(marker)) return { line, exact: false }
      line = parsed[0]?.lineCounter.linePos(marker.range?.[0] ?? 0).line
    }
    return { line, exact: true }
  }
}
