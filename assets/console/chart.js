import { ask, poll } from './api.js'
import { h, svg, update } from './dom.js'
import { capital, clock, compact, count } from './format.js'
import { outcomes } from './parts.js'

const ranges = { '5m': '5 min', '1h': '1 hour', '24h': '24 hours' }
const meanings = {
  allowed: 'by the policy',
  denied: 'by the policy',
  refused: 'before the policy',
  error: 'at the gateway',
}

/** The rare outcomes go at the bottom, where their heights can be compared. */
const stack = ['denied', 'refused', 'error', 'allowed']

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0)

/** The next round number whose half is whole. */
function roundUp(number) {
  const scale = 10 ** Math.floor(Math.log10(Math.max(number, 1)))
  const tops = [1, 2, 3, 4, 6, 8, 10].map((it) => it * scale)
  return tops.find((top) => top >= Math.max(number, 4) && top % 2 === 0)
}

function bars({ series }, shown, pointed) {
  const totals = series.allowed.map((_, at) => sum(shown.map((name) => series[name][at])))
  const top = roundUp(Math.max(...totals))
  const columns = totals.map((_, at) => {
    let y = 100
    const pieces = shown.map((name) => {
      // One request among thousands still shows.
      const height = series[name][at] && Math.max(1.2, (series[name][at] / top) * 100)
      y -= height
      return height > 0 && svg(`rect.${name}`, { x: at + 0.14, width: 0.72, y, height })
    })
    return [at === pointed && svg('rect.pointed', { x: at, width: 1, y: 0, height: 100 }), pieces]
  })
  const box = { viewBox: `0 0 ${totals.length} 100`, preserveAspectRatio: 'none', 'aria-hidden': 'true' }
  return { top, drawing: svg('svg', box, columns), quiet: sum(totals) === 0 }
}

/** Totals and the chart. The totals are also the filter: `pick` gets an outcome, or `''` for all. */
export function createChart({ signal, picked, pick }) {
  let range = '5m'
  let data
  let pointed
  const onClick = (key, act) => (event) => {
    const value = event.target.closest('button')?.dataset[key]
    if (value) act(value)
  }
  const tiles = h('div.tiles', { onclick: onClick('outcome', (name) => pick(name === picked() ? '' : name)) })
  const switches = h('div.switches', {
    role: 'group',
    'aria-label': 'Range',
    onclick: onClick('range', setRange),
  })
  const readout = h('p.readout', { id: 'readout' })
  const scale = h('div.scale', { 'aria-hidden': 'true' })
  const times = h('div.times', { 'aria-hidden': 'true' })
  const plot = h('div.plot', {
    tabindex: 0,
    role: 'img',
    'aria-label': 'Requests over time. The arrow keys step through it.',
    'aria-describedby': 'readout',
    onpointermove: ({ clientX }) => {
      const { left, width } = plot.getBoundingClientRect()
      point(Math.floor(((clientX - left) / width) * barCount()))
    },
    onpointerleave: () => point(undefined),
    onblur: () => point(undefined),
    onkeydown({ key }) {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[key]
      if (move) point((pointed ?? barCount()) + move)
    },
  })
  const barCount = () => data?.series.allowed.length ?? 1

  function point(at) {
    pointed = at === undefined ? undefined : Math.min(Math.max(at, 0), barCount() - 1)
    draw()
  }

  function setRange(name) {
    range = name
    pointed = undefined
    refresh()
  }

  function tile(name) {
    const total = sum(data.series[name])
    const state = {
      'data-outcome': name,
      'aria-pressed': String(name === picked()),
      title: `Show only: ${name}`,
    }
    const label = h('span', h('i.mark'), name === 'error' ? 'Errors' : capital(name))
    return h(`button.tile.${name}`, state, label, h('strong', compact(total)), h('small', meanings[name]))
  }

  function draw() {
    if (!data) return
    const { start, step, series } = data
    const timeAt = (at) => clock(start + at * step, step < 60_000)
    const { top, drawing, quiet } = bars(data, stack.includes(picked()) ? [picked()] : stack, pointed)
    const buttons = Object.entries(ranges).map(([name, text]) =>
      h('button', { 'data-range': name, 'aria-pressed': String(name === range) }, text),
    )
    const counts = () =>
      outcomes.map((name) => h(`span.${name}`, h('i.mark'), `${count(series[name][pointed])} ${name}`))
    const per =
      step < 60_000 ? `${step / 1000} seconds` : step === 60_000 ? 'minute' : `${step / 60_000} minutes`
    update(tiles, outcomes.map(tile))
    update(switches, buttons)
    update(plot, drawing, quiet && h('p.muted', 'Nothing in this range'))
    update(
      scale,
      [top, top / 2, 0].map((value) => h('span', compact(value))),
    )
    update(
      times,
      [0, 0.25, 0.5, 0.75, 1].map((share) => h('span', timeAt(share * barCount()))),
    )
    update(readout, pointed === undefined ? `Requests per ${per}` : [h('b', timeAt(pointed)), counts()])
  }

  const show = (answer) => {
    data = answer
    draw()
  }
  const refresh = poll({ signal, everyMs: 2000, load: () => ask('chart', { range }), show })
  const chart = h('div.chart', h('header', readout, switches), scale, plot, times)
  return { element: h('section.card.traffic', { 'aria-label': 'Traffic' }, tiles, chart), draw }
}
