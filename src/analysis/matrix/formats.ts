import { printable } from '../../log.js'

type Grid = readonly (readonly string[])[]

/** Escapes whatever could start markup, a link, a mention or another cell. */
export function markdownText(text: string): string {
  return printable(text).replace(/[\\`*_[\]<>|&~!#$@:]/g, '\\$&')
}

export function markdownTable(grid: Grid): string {
  const cells = grid.map((row) => row.map(markdownText))
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 3),
  )
  return cells
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map((row) => `| ${row.map((text, at) => text.padEnd(widths[at] ?? 0)).join(' | ')} |`)
    .join('\n')
}

/** A spreadsheet would run a field that starts as a formula does. Some of them split fields at semicolons. */
function csvField(text: string): string {
  const inert = printable(text).replace(/^(?=\s*[=+\-@])/, "'")
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert
}

export function csvTable(grid: Grid): string {
  return grid.map((row) => row.map(csvField).join(',')).join('\n')
}
