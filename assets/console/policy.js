import { ask, poll } from './api.js'
import { decisionTable, stepThroughRows } from './decision-table.js'
import { h, link, update } from './dom.js'
import { ago, capital, count, dateTime, duration, plural, revisions } from './format.js'
import { card, empty, facts, muted, table, tag } from './parts.js'

const code = (text) => text && h('code', text)

function engineCard({ kind, ready, source, entrypoint, evaluationMs, mode, workers }) {
  const waiting = kind === 'server' ? 'Out of reach' : 'Waiting for a policy'
  return card(
    'Engine',
    '',
    facts(
      ['Kind', kind === 'server' ? 'OPA server' : 'Wasm, in process'],
      ['State', ready ? tag('good', 'Deciding') : tag('bad', waiting)],
      ['Mode', mode === 'report' ? tag('warn', 'Report: refused requests are forwarded') : 'Enforce'],
      [kind === 'server' ? 'Address' : 'Source', code(source)],
      ['Entrypoint', code(entrypoint)],
      ['Time limit', duration(evaluationMs * 1e6)],
      ['Workers', workers > 1 && count(workers)],
    ),
  )
}

function bundleFacts(bundle, now) {
  const when = (time) =>
    time ? [capital(ago(time, now)), ' ', muted(`(${dateTime(time)})`)] : muted('Never')
  const {
    active_revision: revision,
    verified_by: key,
    last_successful_activation: activated,
    message,
  } = bundle
  const signature = key ? [tag('good', 'Verified'), muted('by key '), code(key)] : tag('warn', 'Not verified')
  return [
    ['Revision', activated ? code(revision) || muted('The bundle names none') : tag('bad', 'Not loaded yet')],
    ['Signature', activated && signature],
    ['Activated', when(activated)],
    ['Last poll', when(bundle.last_request)],
    [
      'Last good poll',
      bundle.last_successful_request !== bundle.last_request && when(bundle.last_successful_request),
    ],
    ['Last error', message ? h('pre.problem', message) : muted('None')],
  ]
}

function bundleCards({ engine, bundles, now }) {
  if (bundles.length > 0) return bundles.map((it) => card('Bundle', it.name, facts(...bundleFacts(it, now))))
  if (engine.kind !== 'server')
    return card('Bundle', '', empty('Not loaded yet', 'The gateway is still starting.'))
  const revision = code(revisions(engine.revisions)) || muted('The server has named none')
  const elsewhere = muted('The server loads and verifies its own bundles. See its /v1/status.')
  return card('Bundles', '', facts(['Revision', revision], ['Signature, polls', elsewhere]))
}

function logCard({ sinks, filtered, withheld }) {
  const rows = sinks.map(({ name, queued, dropped, error }) =>
    h(
      'tr',
      h('td.sink', name),
      h('td', error ? h('p.problem', error) : tag('good', 'Working')),
      h('td.number', count(queued)),
      h('td.number', dropped > 0 ? tag('bad', count(dropped)) : '0'),
    ),
  )
  const columns = { sink: 'Sink', state: 'State', 'number.queued': 'Queued', 'number.dropped': 'Dropped' }
  const notes = [
    filtered > 0 && `${plural(filtered, 'event')} left out by the drop rule.`,
    withheld > 0 && `${plural(withheld, 'event')} written without input, since the mask could not run.`,
  ]
  return card(
    'Log queue',
    notes.filter(Boolean).join(' '),
    rows.length > 0
      ? table('Log queue', columns, rows)
      : empty('No sink', 'Events are kept nowhere. Name a sink under ', code('decision_logs'), '.'),
  )
}

function shadowCard(shadow, now) {
  if (!shadow) {
    const advice = [
      'Set ',
      code('shadow_policy'),
      ' to a candidate, and see here which live requests it would decide differently.',
    ]
    return card('Shadow policy', '', empty('No shadow policy', advice))
  }
  const total = shadow.operations.reduce((sum, it) => sum + it.count, 0)
  const target = (operation) => ({ href: link('decisions', { outcome: 'shadow', operation }) })
  const byOperation = shadow.operations
    .slice(0, 20)
    .map((it) => h('div', h('a', target(it.id), it.id), muted(` ${count(it.count)}`)))
  return card(
    'Shadow policy',
    'Asked about every request that reaches the policy. Its answer is never used.',
    h(
      'div.columns',
      facts(['Source', code(shadow.source)], ...shadow.bundles.flatMap((it) => bundleFacts(it, now))),
      facts(
        ['Disagreements', total > 0 && tag('info', count(total))],
        ['By operation', total > 0 && byOperation],
      ),
    ),
    shadow.decisions.length > 0 && decisionTable(shadow.decisions),
    shadow.more && h('footer', h('a', target(''), 'All recent disagreements')),
    total === 0 &&
      (shadow.bundles.every((it) => it.last_successful_activation)
        ? empty('No disagreements', 'Since it loaded, the candidate has decided as the active policy did.')
        : empty('Not running', 'The candidate has not loaded, so nothing is compared.')),
  )
}

export function policyPage(_, signal) {
  const page = h('div.stack', { onkeydown: stepThroughRows })
  const show = (data) =>
    update(
      page,
      h('div.cards', engineCard(data.engine), bundleCards(data)),
      logCard(data.logs),
      shadowCard(data.shadow, data.now),
    )
  poll({ signal, everyMs: 2000, load: () => ask('policy'), show })
  return [page]
}
