import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import http from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import t from 'tap'
import { startGateway } from '../support/gateway.js'
import { startServer } from '../support/http.js'
import { anyName, binary } from './setup.js'

const block = randomBytes(1 << 20)
const blocks = 128

/** Writes until nothing more is taken, which leaves far less than everything in the sockets' buffers. */
async function fill(stream) {
  for (let sent = 1; sent < blocks; sent++) {
    if (stream.write(block)) continue
    if (!(await Promise.race([once(stream, 'drain'), sleep(300, false)]))) return sent
  }
  return blocks
}

async function digest(chunks) {
  const hash = createHash('sha1')
  for await (const chunk of chunks) hash.update(chunk)
  return hash.digest('hex')
}

async function holdsBack(t, writer, reader) {
  const sent = await fill(writer)
  t.ok(sent < blocks / 2, `the writer is held after ${sent} MiB`)
  writer.end(block)
  t.equal(await digest(await reader), await digest(Array(sent + 1).fill(block)), 'and all of it then arrives')
}

const api = await startServer(t, () => {})
const gateway = await startGateway(t, {
  document: anyName(),
  config: { upstream: api.url, validate_responses: 'enforce' },
})

t.test('a client that does not read holds the API back', async (t) => {
  const request = http.get(`${gateway.url}/a`, { agent: false })
  const [, response] = await once(api.server, 'request')
  await holdsBack(
    t,
    response,
    once(request, 'response').then(([reply]) => reply),
  )
})

t.test('an API that does not read holds the client back', async (t) => {
  const request = http.request(`${gateway.url}/a`, { method: 'POST', headers: binary, agent: false })
  const called = once(api.server, 'request')
  await holdsBack(
    t,
    request,
    called.then(([message]) => message),
  )
  ;(await called)[1].end()
  t.equal((await once(request, 'response'))[0].resume().statusCode, 200)
})
