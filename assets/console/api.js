// The token is kept by this tab alone and sent as a header. A cookie would also go to the proxy's port, since
// cookies ignore ports, and with requests that other sites start.
const tokenKey = 'opagate.token'

export const session = Object.assign(new EventTarget(), {
  token: () => sessionStorage.getItem(tokenKey),
  signIn: (token) => sessionStorage.setItem(tokenKey, token),
  signOut: () => sessionStorage.removeItem(tokenKey),
})

const announce = (type) => session.dispatchEvent(new Event(type))

/** Asks the gateway. With `body`, as a POST. Throws an `Error` with the reply's `status`. */
export async function ask(name, params = {}, body = undefined) {
  const headers = new Headers(body === undefined ? {} : { 'content-type': 'application/json' })
  const token = session.token()
  if (token) headers.set('authorization', `Bearer ${token}`)
  const method = body === undefined ? 'GET' : 'POST'
  const signal = body === undefined ? AbortSignal.timeout(10_000) : undefined
  const url = `console/api/${name}?${new URLSearchParams(params)}`
  const reply = await fetch(url, { method, headers, body, signal }).catch(() => {
    announce('offline')
    throw new Error('The gateway does not answer.')
  })
  announce(reply.status === 502 || reply.status === 504 ? 'offline' : 'online')
  if (reply.status === 401 && token === session.token()) announce('unauthorized')
  const answer = await reply.json().catch(() => ({ detail: `The gateway answered ${reply.status}.` }))
  if (!reply.ok) throw Object.assign(new Error(answer.detail), { status: reply.status })
  return answer
}

/**
 * Shows what `load` gives, now and every `everyMs` until `signal` aborts, but asks nothing while the tab is
 * hidden. Gives a function that asks at once; an older answer never replaces a newer one.
 */
export function poll({ signal, everyMs, load, show, held = () => false }) {
  let turn = 0
  let timer
  async function refresh() {
    const mine = ++turn
    clearTimeout(timer)
    // `ask` has announced a failure, and the last answer stays on show.
    const answer = await load().catch(() => undefined)
    if (mine !== turn || signal.aborted) return
    timer = setTimeout(tick, everyMs)
    if (answer !== undefined) show(answer)
  }
  function tick() {
    if (signal.aborted) return
    if (document.hidden || held()) timer = setTimeout(tick, 250)
    else refresh()
  }
  refresh()
  return refresh
}
