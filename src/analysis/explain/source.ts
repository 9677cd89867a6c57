import type { Location } from './trace.js'

const token = /"(?:[^"\\\n]|\\.)*"|`[^`]*`|#.*|\bif\b[ \t]*\{?|[;\n()[\]{}]/g

const longestText = 160

/**
 * The statement at a place in a module, on one line. OPA splits a condition into several expressions and
 * points into its middle, so this starts from the line and cuts off a rule's head and neighbouring conditions.
 */
export function statementAt(module: string, { row, col }: Location): string {
  const text = module
    .split('\n')
    .slice(row - 1, row + 20)
    .join('\n')
  let [start, end, depth] = [0, text.length, 0]
  for (const { 0: word, index } of text.matchAll(token)) {
    const isBefore = index < col - 1
    const startsBody = word.startsWith('if')
    if (isBefore && (startsBody || word === ';')) [start, depth] = [index + word.length, 0]
    else if (/^[([{]$/.test(word) || (startsBody && word.endsWith('{'))) depth++
    else if (!isBefore && depth <= 0 && /^[;\n)\]}]$/.test(word)) {
      end = index
      break
    } else if (/^[)\]}]$/.test(word)) depth--
  }
  return tidy(text.slice(start, end))
}

/** A rule's first line, up to its body. */
export function headAt(module: string, { row, col }: Location): string {
  const line = (module.split('\n')[row - 1] ?? '').slice(col - 1)
  const body = [...line.matchAll(token)].find(([word]) => word.startsWith('if'))
  return tidy(line.slice(0, body?.index)).replace(/ \{$/, '')
}

function tidy(text: string): string {
  const line = text
    .replace(token, (word) => (word.startsWith('#') ? '' : word))
    .replace(/\s*\n\s*/g, ' ')
    .trim()
  return line.length > longestText ? `${line.slice(0, longestText)}…` : line
}
