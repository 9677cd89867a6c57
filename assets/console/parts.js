import { h } from './dom.js'
import { capital } from './format.js'

export const outcomes = ['allowed', 'denied', 'refused', 'error']

export const outcomeBadge = (outcome) => h(`span.outcome.${outcome}`, h('i.mark'), capital(outcome))

/** `tone` is `good`, `bad`, `warn`, `info` or `plain`. */
export const tag = (tone, text, title) => h(`span.tag.${tone}`, { title }, text)

export const muted = (text) => h('span.muted', text)

export const request = (method, path) =>
  method || path
    ? h('span.request', h('b', method), ' ', h('span', path))
    : muted('No method or path on record')

export const empty = (title, ...advice) => h('div.empty', h('h3', title), h('p', advice))

export const card = (title, note, ...body) =>
  h('section.card', h('header', h('h2', title), note && h('p.muted', note)), body)

/** A list of `[name, value]`, without those that have no value. */
export function facts(...pairs) {
  const known = pairs.filter((pair) => pair?.[1])
  return h(
    'dl.facts',
    known.map(([name, value]) => h('div', h('dt', name), h('dd', value))),
  )
}

/** `columns` maps each class of cell to its heading. */
export function table(label, columns, rows) {
  const heads = Object.entries(columns).map(([name, text]) => h(`th.${name}`, { scope: 'col' }, text))
  return h('table', { 'aria-label': label }, h('thead', h('tr', heads)), h('tbody', rows))
}

export const reasonList = (reasons) =>
  reasons?.length > 0 &&
  h(
    'ul.reasons',
    reasons.map((it) => h('li', it)),
  )

export const field = (label, control) => h('label.field', h('span', label), control)

export const options = (pairs) => pairs.map(([value, text]) => h('option', { value }, text))
