import { ask, session } from './api.js'
import { h, update } from './dom.js'
import { field } from './parts.js'

export function signInPage(signedIn) {
  const token = h('input', {
    type: 'password',
    required: true,
    autofocus: true,
    autocomplete: 'current-password',
  })
  const problem = h('p.problem', { role: 'alert' })

  async function submit(event) {
    event.preventDefault()
    session.signIn(token.value.trim())
    try {
      await ask('overview')
      signedIn()
    } catch (error) {
      session.signOut()
      // A `TypeError` is for text that no header can carry.
      const wrong = error.status === 401 || error instanceof TypeError
      update(problem, wrong ? 'That is not the token.' : error.message)
      token.select()
    }
  }

  return h(
    'form.card.sign-in',
    { onsubmit: submit },
    h('h1', 'Sign in'),
    h(
      'p.muted',
      'Enter the ',
      h('code', 'admin_token'),
      " from the gateway's configuration. Only this tab keeps it.",
    ),
    field('Admin token', token),
    problem,
    h('button.primary', 'Sign in'),
  )
}
