import { createHash, createHmac, generateKeyPairSync } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import fc from 'fast-check'
import t from 'tap'
import { buildBundle } from '#dist/bundle/build.js'
import { signedDigest } from '#dist/bundle/digest.js'
import { importKey } from '#dist/bundle/keys.js'
import { loadBundles, loadPolicy } from '#dist/bundle/load.js'
import { runOpa } from '#dist/bundle/opa.js'
import { signingAlgorithms } from '#dist/config/bundles.js'
import { checkConfig } from '#dist/config/check.js'
import { filesOf, gate, opaBuild, openSource, saved, tarball } from '../support/bundles.js'
import { tempFolder, writeFiles } from '../support/files.js'

const pair = (type, options) =>
  generateKeyPairSync(type, {
    ...options,
    publicKeyEncoding: { type: 'spki', format: 'pem' },
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
  })
const rsa = pair('rsa', { modulusLength: 2048 })
const secret = 'a secret that ends with its line\n'

function keysFor(algorithm) {
  if (algorithm.startsWith('HS')) return { publicKey: secret, privateKey: secret }
  return algorithm.startsWith('ES')
    ? pair('ec', { namedCurve: `P-${algorithm.slice(2).replace('512', '521')}` })
    : rsa
}

const keyFile = (key) => join(tempFolder({ key }), 'key')
const vector = '{"\\ud83d\\ude00":1e3, "\\uff5e":1.0, "n":9007199254740993, "h":"<&\\u2028", "9":0, "10":0}'
const files = {
  'authz.rego': gate,
  'data.json': vector,
  '.manifest': '{"revision":"r1","metadata":{"n":1.0}}',
}
const hmacKeys = { default: { key: secret, algorithm: 'HS256' } }
const hmacFlags = ['--signing-alg', 'HS256', '--signing-key', keyFile(secret)]

async function open(bundle, { keys = hmacKeys, signing } = {}) {
  const resource = pathToFileURL(typeof bundle === 'string' ? bundle : saved(await bundle)).href
  return (await loadBundles(checkConfig({ keys, bundles: { b: { resource, signing } } })))[0]
}

function signedBy(key, payload, header = { alg: 'HS256', kid: 'default' }) {
  const body = [header, payload]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.')
  return { signatures: [`${body}.${createHmac('sha256', key).update(body).digest('base64url')}`] }
}

t.test('JSON is hashed in the canonical form of OPA', async (t) => {
  const digest = signedDigest({ name: 'data.json', place: '', bytes: Buffer.from(vector) }, 'SHA-256')
  t.equal(digest, '2901e028ed1b31357e1f47cad1def9485d271b81c39b8e0266e04d253d143830')
  const values = fc.sample(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), { seed: 6, numRuns: 500 })
  await t.resolves(open(opaBuild({ 'data.json': { values } }, hmacFlags)))
})

t.test('opagate and OPA verify each other under every algorithm', async (t) => {
  const [source] = await loadBundles(checkConfig({ policy: tempFolder({ ...files, 'authz.rego': gate }) }))
  const dataOnly = { ...source, modules: [] }
  for (const algorithm of signingAlgorithms) {
    const { publicKey, privateKey } = keysFor(algorithm)
    const theirs = await opaBuild(files, ['--signing-alg', algorithm, '--signing-key', keyFile(privateKey)])
    t.equal(
      (await open(theirs, { keys: { default: { key: publicKey, algorithm } } })).verifiedBy,
      'default',
      algorithm,
    )

    const key = importKey(Buffer.from(privateKey), algorithm, 'private', 'key')
    const ours = await buildBundle(dataOnly, { revision: 'r1', signer: { key, algorithm, keyid: 'default' } })
    const verify = ['--signing-alg', algorithm, '--verification-key', keyFile(publicKey)]
    const { stderr, ok } = await runOpa(['build', '-b', saved(ours.bytes), ...verify], { cwd: tempFolder() })
    t.ok(ok, `OPA accepts ${algorithm} ${stderr}`)
  }
})

t.test('any change to a signed bundle is refused', async (t) => {
  const signed = await filesOf(await opaBuild(files, hmacFlags))
  const [token] = JSON.parse(signed['.signatures.json']).signatures
  const claims = JSON.parse(Buffer.from(token.split('.')[1], 'base64url'))
  const md5 = { name: 'authz.rego', algorithm: 'MD5', hash: createHash('md5').update(gate).digest('hex') }
  const weak = { files: claims.files.map((it) => (it.name === md5.name ? md5 : it)) }
  const unsecured = `${Buffer.from('{"alg":"none","kid":"default"}').toString('base64url')}.${token.split('.')[1]}.`
  const changes = [
    [{ 'authz.rego': 'not even Rego' }, /altered/],
    [{ 'data.json': vector.replace('993', '992') }, /altered/],
    [{ '.manifest': { revision: 'r2' } }, /altered/],
    [{ 'more/data.json': '{' }, /does not cover/],
    [{ 'policy.wasm': 'x' }, /does not cover/],
    [{ 'patch.json': { data: [] } }, /does not cover/],
    [{ 'authz.rego': undefined }, /authz\.rego is missing/],
    [{ '.signatures.json': undefined }, /not signed/],
    [{ '.signatures.json': { signatures: [] } }, /exactly one/],
    [{ '.signatures.json': { signatures: [token, token] } }, /exactly one/],
    [{ '.signatures.json': { signatures: [unsecured] } }, /does not verify/],
    [{ '.signatures.json': signedBy('another secret', claims) }, /does not verify/],
    [{ '.signatures.json': signedBy(secret, claims, { alg: 'HS256', kid: 'other' }) }, /not under `keys`/],
    [{ '.signatures.json': signedBy(secret, weak) }, /MD5/],
  ]
  await t.resolves(open(tarball(signed)))
  for (const [change, problem] of changes)
    await t.rejects(open(tarball({ ...signed, ...change })), { problem })

  const confused = tarball({ ...signed, '.signatures.json': signedBy(rsa.publicKey, claims) })
  await t.rejects(open(confused, { keys: { default: { key: rsa.publicKey } } }), {
    problem: /does not verify/,
  })
  const extra = tarball({ ...signed, 'notes/a.txt': 'x' })
  await t.resolves(open(extra, { signing: { exclude_files: ['notes/[a-c].t?t'] } }))
  await t.rejects(open(extra, { signing: { exclude_files: ['*.txt'] } }), { problem: /does not cover/ })
})

t.test('the key and the scope are chosen as in OPA', async (t) => {
  const claims = keyFile('{"scope":"prod","keyid":"k1","exp":1}')
  const bundle = await opaBuild(files, [...hmacFlags, '--claims-file', claims])
  const key = { ...hmacKeys.default, scope: 'prod' }
  t.equal((await open(bundle, { keys: { k1: key } })).verifiedBy, 'k1')
  t.equal((await open(bundle, { keys: { k2: key }, signing: { keyid: 'k2' } })).verifiedBy, 'k2')
  await t.rejects(open(bundle, { keys: { k1: hmacKeys.default } }), { problem: /scope/ })
  await t.rejects(open(bundle, { keys: { k1: key }, signing: { scope: 'test' } }), { problem: /scope/ })
  await t.rejects(open(bundle, { keys: {} }), { problem: /no key is configured/ })
})

t.test('a folder that `opa sign` signed', async (t) => {
  const folder = tempFolder({ ...files, 'a/data.yaml': 'on: 1.0', 'b/data.yml': 'x: 1', 'README.md': 'x' })
  await runOpa(['sign', '--bundle', '.', ...hmacFlags], { cwd: folder })
  await t.resolves(open(folder))
  writeFiles(folder, { 'a/data.yaml': 'on: 2' })
  await t.rejects(open(folder), { problem: /altered/ })
})

t.test('with a key, unsigned sources can be studied but not served', async (t) => {
  const config = { policy: tempFolder(files), keys: hmacKeys }
  await t.resolves(loadPolicy(checkConfig(config)))
  await t.rejects(openSource(t, config), { problem: /not signed/ })
  await t.rejects(loadPolicy(checkConfig(config), saved(await tarball(files))), { problem: /not signed/ })
})

t.test('a key that cannot work is refused at load', async (t) => {
  const refused = (options, error) => t.rejects(open(tempFolder(), options), error)
  await refused({ keys: { k: { key: './public.pem' } } }, { place: 'keys.k.key', remedy: /not the path/ })
  await refused({ keys: { k: { key: rsa.publicKey, algorithm: 'ES256' } } }, { problem: /needs an EC key/ })
  await refused({ keys: { k: { key: rsa.publicKey, algorithm: 'HS256' } } }, { problem: /takes a secret/ })
  await refused({ signing: { keyid: 'absent' } }, { place: 'bundles.b.signing' })
  await refused({ keys: {}, signing: { scope: 'prod' } }, { place: 'bundles.b.signing' })
})
