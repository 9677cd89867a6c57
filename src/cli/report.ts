import { isAbsolute, relative } from 'node:path'
import { styleText } from 'node:util'
import { stringifyJson } from '../json/value.js'
import { printable } from '../log.js'

export type Colour = 'red' | 'green' | 'yellow' | 'cyan' | 'dim' | 'bold'

export type Cell = string | { readonly text: string; readonly colour: Colour }

/** Escapes control characters, and colours the text on a terminal only. */
export function paint(colour: Colour, text: string): string {
  const safe = printable(text)
  return process.stdout.isTTY && process.stdout.hasColors() ? styleText(colour, safe) : safe
}

/** Aligned columns under a bold heading. Cells are escaped. */
export function table(heading: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const all = [heading.map((text): Cell => ({ text, colour: 'bold' })), ...rows]
  const width = (cell: Cell = '') => printable(typeof cell === 'string' ? cell : cell.text).length
  const widths = heading.map((_, column) => all.reduce((most, row) => Math.max(most, width(row[column])), 0))
  const show = (cell: Cell, column: number) =>
    (typeof cell === 'string' ? printable(cell) : paint(cell.colour, cell.text)) +
    ' '.repeat((widths[column] ?? 0) - width(cell))
  return all.map((row) => row.map(show).join('  ').trimEnd()).join('\n')
}

export const counted = (amount: number, noun: string) => `${amount} ${noun}${amount === 1 ? '' : 's'}`

/** Relative for what lies under the working folder. */
export function shownPath(place: string): string {
  const near = isAbsolute(place) ? relative('.', place) : place
  return near === '' || near.startsWith('..') ? place : near
}

export function print(text = ''): void {
  process.stdout.write(`${text}\n`)
}

export function printJson(value: unknown): void {
  print(stringifyJson(value))
}

/** A status line on stderr that rewrites itself, on a terminal only. */
export function progress(): { update(text: string): void; step(text: string): void; done(): void } {
  let shownAt = 0
  const show = (text: string) => process.stderr.isTTY && process.stderr.write(`\r\x1b[K${printable(text)}`)
  return {
    update(text) {
      if (Date.now() - shownAt < 100) return
      shownAt = Date.now()
      show(text)
    },
    /** Never dropped, as `update` may be: for the start of long work. */
    step: (text) => void show(text),
    done: () => void show(''),
  }
}
