import { ask, poll, session } from './api.js'
import { decisionsPage } from './decisions.js'
import { h, update } from './dom.js'
import { capital, plural, revisions } from './format.js'
import { operationsPage } from './operations.js'
import { muted, tag } from './parts.js'
import { policyPage } from './policy.js'
import { signInPage } from './sign-in.js'
import { tryPage } from './try.js'

const pages = { decisions: decisionsPage, operations: operationsPage, policy: policyPage, try: tryPage }
const [main, nav, state, offline, theme, signOut] = [
  'main',
  'nav',
  '#state',
  '#offline',
  '#theme',
  '#sign-out',
].map((selector) => document.querySelector(selector))
let showing = new AbortController()
let locked = false

function showState({ apis, ready, mode, bundles, faults }) {
  const revision = revisions(bundles)
  update(
    state,
    h(
      'span.about',
      muted(apis.join(', ')),
      revision && h('code', { title: `Revision ${revision}` }, revision),
    ),
    mode === 'report' && tag('warn', 'Report mode', 'Requests that would be refused are forwarded'),
    faults > 0 && h('a', { href: '#policy' }, tag('bad', plural(faults, 'fault'))),
    ready ? tag('good', 'Ready') : tag('warn', 'Not ready'),
  )
}

function replacePage(title, build) {
  showing.abort()
  showing = new AbortController()
  nav.hidden = locked
  signOut.hidden = locked || !session.token()
  document.title = `${title} · opagate`
  main.replaceChildren(...[build(showing.signal)].flat())
  main.querySelector('[autofocus]')?.focus()
}

function route() {
  if (locked) return
  const [, wanted, query] = /^#?([^?]*)(.*)$/s.exec(location.hash)
  const name = Object.hasOwn(pages, wanted) ? wanted : 'decisions'
  for (const tab of nav.children) tab.ariaCurrent = tab.hash === `#${name}` ? 'page' : null
  replacePage(capital(name), (signal) => {
    poll({ signal, everyMs: 3000, load: () => ask('overview'), show: showState })
    return [h('h1.unseen', capital(name)), ...pages[name](new URLSearchParams(query), signal)]
  })
}

function lock() {
  if (locked) return
  locked = true
  session.signOut()
  update(state)
  const signedIn = () => {
    locked = false
    route()
  }
  replacePage('Sign in', () => signInPage(signedIn))
}

function useTheme(name) {
  document.documentElement.dataset.theme = name
  theme.textContent = `Theme: ${name}`
}

theme.addEventListener('click', () => {
  const name = { auto: 'light', light: 'dark' }[document.documentElement.dataset.theme] ?? 'auto'
  localStorage.setItem('opagate.theme', name)
  useTheme(name)
})
signOut.addEventListener('click', lock)
session.addEventListener('unauthorized', lock)
session.addEventListener('online', () => {
  offline.hidden = true
})
session.addEventListener('offline', () => {
  offline.hidden = false
  update(offline, 'The gateway does not answer, so this page may be out of date. It keeps trying.')
  update(state, tag('bad', 'Offline'))
})
addEventListener('hashchange', route)
useTheme(localStorage.getItem('opagate.theme') ?? 'auto')
route()
