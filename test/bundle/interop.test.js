// The real OPA and a gateway, given the same settings and the same servers, must act alike.
import { generateKeyPairSync } from 'node:crypto'
import { readFileSync, renameSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { bundleService, filesOf, gate, opaBuild, startBundleServer, tarball } from '../support/bundles.js'
import { root, tempFolder, writeFiles } from '../support/files.js'
import { startGateway } from '../support/gateway.js'
import { freePort, send } from '../support/http.js'
import { startOpa } from '../support/opa.js'
import { needs, start } from '../support/process.js'
import { clientName, openssl, selfSigned, startTlsServer, startTokenServer } from '../support/service-tls.js'
import { until } from '../support/wait.js'

t.jobs = 4

const nginx = needs('nginx', 'nginx-light')
const polling = { min_delay_seconds: 1, max_delay_seconds: 1 }

const policy = (revision, open, flags) =>
  opaBuild({ 'authz.rego': gate, 'data.json': { open }, '.manifest': { revision } }, flags)

async function startBoth(t, settings, folders = { opa: tempFolder(), gateway: tempFolder() }) {
  const file = join(
    tempFolder({ 'opa.json': { ...settings, persistence_directory: folders.opa } }),
    'opa.json',
  )
  const opa = await startOpa(t, ['--config-file', file, '--set=status.console=true'])
  const gateway = await startGateway(t, { config: { ...settings, persistence_directory: folders.gateway } })
  const opaStatus = async () => (await send(opa.url, '/v1/status')).json.result.bundles
  const gatewayStatus = async () => (await send(gateway.adminUrl, '/status')).json.bundles
  const shared = ({ active_revision, code, http_code }) => ({ active_revision, code, http_code })
  return {
    folders,
    stop: () => Promise.all([opa.stop(), gateway.close()]),
    /** Waits until both report this of the bundle, and then compares their decisions. */
    async agree(name, status, allowed) {
      const wanted = JSON.stringify(shared(status))
      for (const read of [opaStatus, gatewayStatus]) {
        await until(
          async () => JSON.stringify(shared((await read())[name])) === wanted,
          `${read.name} ${wanted}`,
        )
      }
      const theirs = (await send(opa.url, '/v1/data/httpapi/authz/allow')).json.result === true
      t.same([theirs, (await gateway.send('/things')).status], [allowed, allowed ? 200 : 403], wanted)
    },
  }
}

t.test('signed bundles, by long polling with a bearer token', async (t) => {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const keyFile = join(tempFolder({ key: privateKey.export({ type: 'pkcs8', format: 'pem' }) }), 'key')
  const signing = ['--signing-alg=ES256', `--signing-key=${keyFile}`]
  const server = await startBundleServer(t, { longPolling: true })
  server.publish('authz', await policy('r1', true, signing))
  const settings = {
    services: [
      { name: 's', url: server.url, headers: { 'X-Team': 'a' }, credentials: { bearer: { token: 't' } } },
    ],
    keys: { k: { algorithm: 'ES256', key: publicKey.export({ type: 'spki', format: 'pem' }) } },
    bundles: {
      authz: {
        persist: true,
        signing: { keyid: 'k' },
        polling: { ...polling, long_polling_timeout_seconds: 60 },
      },
    },
  }
  const both = await startBoth(t, settings)
  await both.agree('authz', { active_revision: 'r1' }, true)
  await until(() => server.held.size === 2)

  const r2 = await policy('r2', false, signing)
  server.publish('authz', await tarball({ ...(await filesOf(r2)), 'data.json': { open: 0 } }))
  await both.agree('authz', { active_revision: 'r1', code: 'bundle_error' }, true)
  server.publish('authz', 503)
  await both.agree('authz', { active_revision: 'r1', code: 'bundle_error', http_code: 503 }, true)
  server.publish('authz', await policy('unsigned', false))
  await both.agree('authz', { active_revision: 'r1', code: 'bundle_error' }, true)
  server.publish('authz', r2)
  await both.agree('authz', { active_revision: 'r2' }, false)

  const requestsOf = (agent) => {
    const own = server.seen.filter(({ headers }) => headers['user-agent'].startsWith(agent))
    const shown = own.map(({ url, headers: it }) => [url, it.authorization, it['x-team']].join())
    return {
      shown: [...new Set(shown)],
      first: own.slice(0, 2).map(({ headers }) => [headers['if-none-match'], headers.prefer.split(';')[1]]),
    }
  }
  t.same(requestsOf('opagate'), requestsOf('Open'))

  const copy = (folder) => readFileSync(join(folder, 'bundles/authz/bundle.tar.gz'))
  await until(() => copy(both.folders.opa).equals(r2) && copy(both.folders.gateway).equals(r2))
  await both.stop()
  await server.close()
  const swapped = await startBoth(t, settings, { opa: both.folders.gateway, gateway: both.folders.opa })
  await swapped.agree('authz', { active_revision: 'r2', code: 'bundle_error' }, false)
})

t.test('a policy bundle behind OAuth2, and a data bundle behind client TLS', openssl.options, async (t) => {
  const [identity, client] = [selfSigned('server'), selfSigned('client')]
  const service = bundleService()
  const guarded = (admits) =>
    startTlsServer(t, identity, (request, response) =>
      admits(request) ? service.handler(request, response) : response.writeHead(401).end(),
    )
  const byToken = await guarded(({ headers }) => /^Bearer token-\d$/.test(headers.authorization))
  const byCertificate = await guarded((request) => clientName(request) === 'client')
  const { oauth2, seen } = await startTokenServer(t, identity)
  const data = (revision, yaml, roots = ['open']) =>
    tarball({ '.manifest': { revision, roots }, 'open/data.yaml': yaml })
  service.publish(
    'authz',
    await opaBuild({ 'authz.rego': gate, '.manifest': { revision: 'p1', roots: ['httpapi'] } }),
  )
  service.publish('flags.tar.gz', await data('d1', 'yes'))
  const tls = { ca_cert: identity.cert }
  const both = await startBoth(t, {
    services: {
      a: { url: byToken.url, tls, credentials: { oauth2 } },
      b: {
        url: byCertificate.url,
        tls,
        credentials: { client_tls: { cert: client.cert, private_key: client.key } },
      },
    },
    bundles: {
      authz: { service: 'a', polling },
      flags: { service: 'b', resource: '/bundles/flags.tar.gz', polling },
    },
  })
  await until(() => service.seen.filter(({ headers }) => headers['if-none-match']).length >= 4)
  await both.agree('authz', { active_revision: 'p1' }, true)
  service.publish('flags.tar.gz', await data('greedy', 'off', ['open', 'httpapi/authz']))
  await both.agree('flags', { active_revision: 'd1', code: 'bundle_error' }, true)
  service.publish('flags.tar.gz', await data('d2', 'off'))
  await both.agree('flags', { active_revision: 'd2' }, false)
  t.equal(seen.length, 2, 'each asked for one token')
  t.same(seen[0], seen[1], 'in the same way')
})

t.test("nginx, with the example's configuration", nginx.options, async (t) => {
  const [folder, port] = [tempFolder(), await freePort()]
  const example = readFileSync(join(root, 'examples/bundle-server/nginx.conf'), 'utf8')
  const local = example
    .replaceAll('/tmp/', `${folder}/`)
    .replace('root /srv', `root ${folder}`)
    .replace('listen 8888', `listen 127.0.0.1:${port}`)
    .replace('access_log off', `access_log ${folder}/access.log`)
  writeFiles(folder, { 'nginx.conf': local, 'bundles/authz': await policy('r1', true) })
  utimesSync(join(folder, 'bundles/authz'), 1, 1)
  start(t, nginx.path, [
    '-e',
    'stderr',
    '-c',
    join(folder, 'nginx.conf'),
    '-g',
    'daemon off; master_process off;',
  ])

  const both = await startBoth(t, {
    services: { s: { url: `http://127.0.0.1:${port}` } },
    bundles: { authz: { polling } },
  })
  await both.agree('authz', { active_revision: 'r1' }, true)
  await until(() => / 304 .*"opagate\//.test(readFileSync(join(folder, 'access.log'), 'utf8')))
  writeFiles(folder, { next: await policy('r2', false) })
  renameSync(join(folder, 'next'), join(folder, 'bundles/authz'))
  await both.agree('authz', { active_revision: 'r2' }, false)
})
