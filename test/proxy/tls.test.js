import { once } from 'node:events'
import http from 'node:http'
import https from 'node:https'
import { join } from 'node:path'
import tls from 'node:tls'
import t from 'tap'
import { createAuthority } from '../support/certificates.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { startGateway } from '../support/gateway.js'
import { connect, head, record } from '../support/sockets.js'
import { until } from '../support/wait.js'

const ca = createAuthority()
const local = ca.issue('api', { names: ['127.0.0.1'] })
const named = ca.issue('api', { names: ['api.test'] })

async function serve(t, server, ...address) {
  await once(server.listen(...address), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return server.address()
}

/** Answers with the client certificate's name and the server name that was asked for. */
async function startSecureApi(t, { cert, key }) {
  const options = { cert, key, ca: ca.cert, requestCert: true, rejectUnauthorized: false }
  const server = https.createServer(options, ({ socket }, response) => {
    response.setHeader('connection', 'close')
    response.end(`${socket.authorized && socket.getPeerCertificate().subject.CN} ${socket.servername}`)
  })
  return `https://127.0.0.1:${(await serve(t, server, 0, '127.0.0.1')).port}`
}

async function through(t, identity, upstream_tls) {
  const gateway = await startGateway(t, {
    config: { upstream: await startSecureApi(t, identity), upstream_tls },
  })
  return { ...gateway, ask: () => gateway.send('/things', { headers: { host: 'api.test' } }) }
}

t.test('a unix socket', async (t) => {
  const path = join(tempFolder(), 'api.sock')
  await serve(
    t,
    http.createServer((request, response) => response.end(request.url)),
    path,
  )
  const gateway = await startGateway(t, { config: { upstream: `unix://${path}` } })
  t.has(await gateway.send('/things?a=1'), { status: 200, text: '/things?a=1' })
})

t.test('an HTTPS upstream is verified by default', async (t) => {
  const gateway = await through(t, local)
  t.equal((await gateway.ask()).status, 502)
  t.match(gateway.logs.join('\n'), /upstream_failed.*certificate/)
})

t.test("the client's Host never picks the name that is verified", async (t) => {
  const wrong = await through(t, named, { ca: ca.files.cert })
  t.equal((await wrong.ask()).status, 502)
  const right = await through(t, named, { ca: ca.files.cert, server_name: 'api.test' })
  t.has(await right.ask(), { status: 200, text: 'false api.test' })
})

t.test('a client certificate is shown to the API, and renewed', async (t) => {
  const { files } = ca.issue('first')
  const gateway = await through(t, local, { ca: ca.files.cert, ...files })
  t.equal((await gateway.ask()).text, 'first false')
  const { cert, key } = ca.issue('second')
  writeFiles(join(files.cert, '..'), { 'cert.pem': cert, 'key.pem': key })
  await until(async () => (await gateway.ask()).text === 'second false')
})

t.test('the listener serves HTTPS', async (t) => {
  const { files } = ca.issue('first', { names: ['127.0.0.1'] })
  const gateway = await startGateway(t, { config: { tls: { ...files, client_ca: ca.files.cert } } })
  async function ask() {
    const port = Number(new URL(gateway.url).port)
    const client = record(tls.connect({ port, host: '127.0.0.1', ca: ca.cert }))
    await once(client.socket, 'secureConnect')
    const name = client.socket.getPeerCertificate().subject.CN
    client.write(head('GET /things', 'Connection: close'))
    return `${name} ${(await client.closed).slice(9, 12)}`
  }
  t.match(gateway.url, /^https:/)
  t.equal(await ask(), 'first 200', 'a client certificate is not required')
  t.equal(gateway.upstream.seen[0].headers['x-forwarded-proto'], 'https')
  t.equal(await connect(t, gateway.url, head('GET /things')).closed, '', 'plain HTTP gets nothing')

  const { cert, key } = ca.issue('second', { names: ['127.0.0.1'] })
  writeFiles(join(files.cert, '..'), { 'cert.pem': cert })
  await until(() => gateway.logs.some((line) => line.includes('keeping the last good')))
  t.equal(await ask(), 'first 200', 'half a renewal changes nothing')
  writeFiles(join(files.cert, '..'), { 'key.pem': key })
  await until(async () => (await ask()) === 'second 200')
})

t.test('wrong files show at load', async (t) => {
  for (const [config, message] of [
    [{ tls: { cert: local.files.cert, key: named.files.key } }, /cannot be used with.*\n.*`tls.key`/],
    [{ tls: { ...local.files, client_ca: local.files.key } }, /no certificate.*\n.*`tls.client_ca`/],
    [{ upstream_tls: { ca: join(tempFolder(), 'ca.pem') } }, /no such file\n.*`upstream_tls.ca`/],
    [{ upstream_tls: { cert: local.files.cert } }, /set `cert` and `key` together/],
  ]) {
    await t.rejects(startGateway(t, { config }), { name: 'LoadError', message })
  }
})
