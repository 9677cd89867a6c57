import { ask, poll } from './api.js'
import { createChart } from './chart.js'
import { decisionTable, stepThroughRows } from './decision-table.js'
import { decisionDetail, missingDetail, notKept } from './detail.js'
import { h, link, update } from './dom.js'
import { capital } from './format.js'
import { empty, field, options, outcomes } from './parts.js'

const pageSize = 50
const mostRows = 1000

/** Finds the id in whatever was pasted around it, such as a header or a whole refusal. */
const idIn = (text) =>
  (/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i.exec(text)?.[0] ?? text.trim()).toLowerCase()

function createControls(params) {
  const kinds = [['', 'All'], ...outcomes.map((it) => [it, capital(it)]), ['shadow', 'Shadow disagrees']]
  const operationOptions = (ids) =>
    options([['', 'All'], ...[...new Set(ids)].filter(Boolean).map((id) => [id, id])])
  const search = (placeholder) => h('input', { type: 'search', placeholder, spellcheck: 'false' })
  const controls = {
    outcome: h('select', options(kinds)),
    operation: h('select', operationOptions([params.get('operation')])),
    user: search('Anyone'),
    id: search('Paste a decision id'),
  }
  for (const [name, control] of Object.entries(controls)) control.value = params.get(name) ?? ''
  const offer = (ids) => {
    const { value } = controls.operation
    update(controls.operation, operationOptions([...ids, value]))
    controls.operation.value = value
  }
  return { controls, offer }
}

function nothing({ id, ...others }) {
  if (id) return notKept(id)
  if (Object.values(others).some(Boolean)) {
    return empty(
      'No recent decision matches',
      'New ones will appear here. ',
      h('a', { href: '#decisions' }, 'Clear the filters'),
    )
  }
  return empty('No decisions yet', 'Send a request through the gateway, and it appears here within a second.')
}

export function decisionsPage(params, signal) {
  const { controls, offer } = createControls(params)
  let openId = params.get('open') ?? ''
  let limit = pageSize
  let paused = false
  let listed
  let lastFound = ''
  const list = h('div', { onclick: clicked, onkeydown: (event) => follow(stepThroughRows(event)) })
  const detail = h('aside.card.detail', { 'aria-label': 'Decision', tabindex: -1, hidden: true })
  const live = h('span.live', { role: 'status' })
  const pause = h('button', { type: 'button', onclick: togglePause }, 'Pause')

  /** An id is looked up whatever the other filters say. */
  function filter() {
    const [id, user] = [idIn(controls.id.value), controls.user.value.trim()]
    return id ? { id } : { outcome: controls.outcome.value, operation: controls.operation.value, user }
  }

  const remember = () => history.replaceState(null, '', link('decisions', { ...filter(), open: openId }))
  const rowOf = (id) => [...list.querySelectorAll('tr')].find((row) => row.dataset.key === id)

  /** Rows stay still while someone reads one, or walks them by keyboard. */
  function held() {
    const reading = Boolean(openId || list.querySelector('td :focus-visible'))
    update(live, paused ? 'Paused' : reading ? 'Held while you read' : 'Live')
    live.classList.toggle('on', !paused && !reading)
    return paused || reading
  }

  function togglePause() {
    paused = !paused
    pause.textContent = paused ? 'Resume' : 'Pause'
    held()
  }

  function draw() {
    held()
    if (!listed) return
    const { decisions, more } = listed
    const older = more && limit < mostRows && h('footer', h('button.older', 'Show older'))
    update(list, decisions.length > 0 ? decisionTable(decisions, openId) : nothing(filter()), older)
  }

  async function open(id, focus = false) {
    openId = id
    remember()
    draw()
    const content = id
      ? await ask('decision', { id }).then(decisionDetail, (error) => missingDetail(id, error))
      : []
    if (id !== openId) return
    detail.replaceChildren(...content)
    detail.hidden = !id
    if (focus) detail.focus()
  }

  function close() {
    const row = rowOf(openId)
    open('')
    row?.querySelector('a').focus()
  }

  function follow(opener) {
    if (opener && openId) open(opener.closest('tr').dataset.key)
  }

  function clicked(event) {
    if (event.target.matches('.older')) {
      limit += pageSize
      refresh()
    }
    const id = event.target.closest('tr')?.dataset.key
    if (!id || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    // The keyboard clicks with no count.
    open(id, event.detail === 0)
  }

  function changed() {
    limit = pageSize
    lastFound = ''
    open('')
    chart.draw()
    refresh()
  }

  /** An id that leaves one decision opens it, once. */
  function show(answer) {
    listed = answer
    const found = filter().id && answer.decisions.length === 1 ? answer.decisions[0].id : ''
    if (found && found !== lastFound) open(found)
    else draw()
    lastFound = found
  }

  function pick(outcome) {
    controls.outcome.value = outcome
    changed()
  }

  function shortcut(event) {
    if (event.key === 'Escape' && openId) close()
    if (event.key !== '/' || event.target.matches('input, select')) return
    event.preventDefault()
    controls.id.focus()
  }

  const chart = createChart({ signal, picked: () => controls.outcome.value, pick })
  const load = () => ask('decisions', { ...filter(), limit })
  const refresh = poll({ signal, everyMs: 1000, load, show, held })
  poll({ signal, everyMs: 15_000, load: () => ask('operation-ids'), show: offer })
  document.addEventListener('keydown', shortcut, { signal })
  detail.addEventListener('click', (event) => event.target.matches('.close') && close())
  if (openId) open(openId)

  const labels = { outcome: 'Outcome', operation: 'Operation', user: 'User', id: 'Decision id' }
  const fields = Object.entries(labels).map(([name, label]) => field(label, controls[name]))
  const filters = h('div.filters', { role: 'search', oninput: changed }, fields, h('div.pace', live, pause))
  return [chart.element, h('div.split', h('section.card.feed', filters, list), detail)]
}
