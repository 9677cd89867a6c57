import { generateKeyPairSync } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { parseAllDocuments } from 'yaml'
import { startCollector } from '../support/collector.js'
import { root, tempFolder } from '../support/files.js'
import { allowAll, announced, documentWith, idOf } from '../support/gateway.js'
import { freePort, send, sendJson, startServer } from '../support/http.js'
import { bin, opagate, start } from '../support/process.js'
import { until } from '../support/wait.js'

const page = readFileSync(join(root, 'docs/fleet.md'), 'utf8')
const [configMap, deployment] = parseAllDocuments(/```yaml\n(.*?)```/s.exec(page)[1]).map((it) => it.toJS())

t.test("the manifest's config serves a signed bundle and uploads its events", async (t) => {
  const pem = (type) => ({ type, format: 'pem' })
  const { publicKey, privateKey } = generateKeyPairSync('ec', {
    namedCurve: 'P-256',
    publicKeyEncoding: pem('spki'),
    privateKeyEncoding: pem('pkcs8'),
  })
  const cwd = tempFolder({ 'policies/authz.rego': allowAll, 'private.pem': privateKey })
  const build = /^opagate (build.*?)\n```/ms
    .exec(page)[1]
    .replace(/"\$\(.*\)"/, 'r1')
    .split(/[\s\\]+/)
  t.equal((await opagate(build, { cwd })).code, 0)

  const api = await startServer(t, (_, response) =>
    sendJson(response, documentWith({ '/things': { get: {} } })),
  )
  const bundles = await startServer(t, ({ url }, response) => response.end(readFileSync(join(cwd, url))))
  const collector = await startCollector(t)
  const config = configMap.data['opagate.yaml']
    .replaceAll('http://127.0.0.1:3000', api.url)
    .replace('http://bundles.security.svc', bundles.url)
    .replace('http://collector.security.svc', collector.url)
    .replace('redis.security.svc:6379', `127.0.0.1:${await freePort()}`)
    .replace('https://id.example', api.url)
    .replace('/var/lib/opagate', tempFolder())
  const [{ args, env }] = deployment.spec.template.spec.containers
  const values = { POD_NAME: 'orders-0', BUNDLE_PUBLIC_KEY: publicKey }
  t.same(
    env.map(({ name }) => name),
    Object.keys(values),
  )
  const file = join(tempFolder({ 'opagate.yaml': config }), 'opagate.yaml')
  const running = start(t, process.execPath, [bin, ...args.with(-1, file), '--listen=0', '--admin=0'], {
    env: values,
  })
  const { url, adminUrl } = await announced(running)
  await until(async () => (await send(adminUrl, '/readyz')).status === 200)

  const reply = await send(url, '/things')
  t.equal(reply.status, 200)
  await running.stop()
  t.match(collector.events(), [
    { decision_id: idOf(reply), labels: { pod: 'orders-0' }, bundles: { orders: { revision: 'r1' } } },
  ])
})
