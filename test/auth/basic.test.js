import { execFileSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { hashSync } from 'bcryptjs'
import t from 'tap'
import { atOnce, basic, startSecured, tally } from '../support/callers.js'
import { tempFolder } from '../support/files.js'
import { needs } from '../support/process.js'

const htpasswd = needs('htpasswd', 'apache2-utils')
const line = (user, password) => `${user}:${hashSync(password, 4)}\r\n`
// A well-formed hash whose check takes far longer than this test runs.
const slow = `slow:$2b$17$${'a'.repeat(53)}\n`
const folder = tempFolder({
  users: `# people\n\n${line('alice', 'open: sesame')}${line('bob', 'builder')}`,
  mixed: line('alice', 'open: sesame') + slow,
  tool: '',
})
const verifier = (name) => ({
  type: 'basic',
  file: join(folder, name),
  scopes: { alice: ['read'] },
  max_failures: 3,
})
const scheme = { type: 'http', scheme: 'basic' }
const gateway = await startSecured(
  t,
  { users: verifier('users'), mixed: verifier('mixed'), tool: verifier('tool') },
  {
    schemes: { users: scheme, mixed: scheme, tool: scheme },
    config: { trusted_proxies: ['127.0.0.1'], drain_timeout: '10ms' },
  },
)
const from = (address, user, password, path = '/users') =>
  gateway.get(path, { ...basic(user, password), 'x-forwarded-for': address })

t.test('the right password names the user, however many ask at once', async (t) => {
  const replies = await atOnce(20, () => from('192.0.2.1', 'alice', 'open: sesame'))
  t.strictSame(tally(replies), { 200: 20 })
  t.match(replies[0].input, { user: 'alice', auth: { scopes: ['read'] } })
  t.equal(replies[0].input.headers.authorization, undefined)
})

t.test('anything else is 401', async (t) => {
  const logins = [
    ['alice', 'open'],
    ['alice', ''],
    ['Alice', 'open: sesame'],
    ['nobody', 'open: sesame'],
    ['nobody', 'builder'],
    ['bob', 'builder\0builder'],
    ['bob', 'x'.repeat(2000)],
  ]
  for (const login of logins) {
    const reply = await from('192.0.2.2', ...login)
    t.match(reply, { status: 401, headers: { 'www-authenticate': 'Basic realm="api"' } })
  }
  const { authorization } = basic('bob', 'builder')
  t.equal(await gateway.status('/users', { authorization: authorization.replace('Ym', 'Y*m') }), 401)
})

t.test('after a few guesses the right password is refused too, from that network alone', async (t) => {
  const guesses = await atOnce(20, (index) => from(`2001:db8::${index}`, 'alice', `guess ${index}`))
  t.strictSame(tally(guesses), { 401: 3, 429: 17 })
  t.match(await from('2001:db8::ffff', 'alice', 'open: sesame'), {
    status: 429,
    headers: { 'retry-after': /^\d+$/ },
  })
  t.equal((await from('2001:db8::ffff', 'bob', 'builder')).status, 200)
  t.equal((await from('2001:db8:1::1', 'alice', 'open: sesame')).status, 200)
})

t.test('guesses spread over users are stopped as well', async (t) => {
  t.strictSame(tally(await atOnce(50, (index) => from('192.0.2.3', `user${index}`, 'guess'))), {
    401: 30,
    429: 20,
  })
})

t.test('a changed line ends the remembered password', async (t) => {
  writeFileSync(join(folder, 'users'), line('alice', 'new'))
  await gateway.reload()
  t.equal((await from('192.0.2.4', 'alice', 'open: sesame')).status, 401)
  t.equal((await from('192.0.2.4', 'bob', 'builder')).status, 401)
  t.equal((await from('192.0.2.4', 'alice', 'new')).status, 200)
})

t.test('every salted or SHA hash that htpasswd writes', htpasswd.options, async (t) => {
  const password = 'pässwörd, longer than one block of sixteen ✓'
  const methods = [['-B'], ['-m'], ['-2'], ['-5'], ['-5', '-r', '1000'], ['-s']]
  for (const [index, flags] of methods.entries())
    execFileSync(htpasswd.path, ['-b', ...flags, join(folder, 'tool'), `zoë${index}`, password], {
      stdio: 'ignore',
    })
  await gateway.reload()
  for (const [index, flags] of methods.entries()) {
    t.equal((await from('192.0.2.5', `zoë${index}`, `${password}!`, '/tool')).status, 401)
    t.equal(
      (await from('192.0.2.5', `zoë${index}`, password, '/tool')).input?.user,
      `zoë${index}`,
      flags.join(' '),
    )
  }
})

t.test('a slow hash stalls no other request', async (t) => {
  const alice = () => from('192.0.2.6', 'alice', 'open: sesame', '/mixed')
  await alice()
  let answered = false
  const settle = () => {
    answered = true
  }
  from('192.0.2.7', 'slow', 'guess', '/mixed').then(settle, settle)
  for (let round = 0; round < 10; round++) t.equal((await alice()).status, 200)
  t.equal(answered, false)
})
