import { existsSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import {
  dataOf,
  filesOf,
  gate,
  gateBundles,
  opaBuild,
  openSource,
  quickPolling,
  startBundleServer,
  tarball,
  wasmTarget,
} from '../support/bundles.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { startServer } from '../support/http.js'
import { until } from '../support/wait.js'

const revision = await gateBundles()
const [r1, r2] = [await revision('r1'), await revision('r2')]

const configFor = ({ url }, settings, rest) => ({
  services: { s: { url } },
  bundles: { b: { polling: quickPolling, ...settings } },
  ...rest,
})
const revisions = (source) => source.activated.map(({ bundles }) => bundles.b.revision)
const active = (source, wanted) => until(() => source.status().b.active_revision === wanted)
const failure = (source, pattern) => until(() => pattern.test(source.status().b.message) && source.status().b)

async function morePolls(source) {
  const before = source.polls
  await until(() => source.polls >= before + 3)
}

t.test('polls with the ETag of the last good revision, which outlives bad ones', async (t) => {
  const server = await startBundleServer(t)
  const activate = ({ bundles }) => {
    if (bundles.b.revision === 'refused') throw new Error('the engine said no')
  }
  const source = await openSource(t, configFor(server), { activate })
  t.match(await failure(source, /404/), { code: 'bundle_error', http_code: 404, active_revision: undefined })

  server.publish('b', r1)
  await active(source, 'r1')
  await morePolls(source)
  t.match(source.status().b, { name: 'b', type: 'snapshot', size: r1.length, code: undefined })
  const etag = server.seen.at(-1).headers['if-none-match']
  t.match(etag, /^W\/"/)
  t.equal(server.seen.at(-1).headers.prefer, 'modes=snapshot')

  const faults = [
    [500, /answered 500/],
    [r2.subarray(0, 500), /not a bundle/],
    [await tarball({ 'authz.rego': 'package httpapi.authz\nallow if' }), /bundles\/b\/authz\.rego:2/],
    [await tarball({ 'patch.json': { data: [] } }), /delta/],
    [await revision('refused'), /the engine said no/],
  ]
  for (const [served, pattern] of faults) {
    server.publish('b', served)
    t.equal((await failure(source, pattern)).active_revision, 'r1')
    await morePolls(source)
    t.equal(server.seen.at(-1).headers['if-none-match'], etag)
    t.equal(source.logs.filter((line) => pattern.test(line)).length, 1, 'logged once')
  }

  server.publish('b', r1)
  await until(() => !source.status().b.code)
  server.publish('b', r2)
  await active(source, 'r2')
  t.same(revisions(source), ['r1', 'r2'])
})

t.test('without ETags, the same bytes are not activated again', async (t) => {
  const source = await openSource(t, configFor(await startServer(t, (_, response) => response.end(r1))))
  await morePolls(source)
  t.same(revisions(source), ['r1'])
})

t.test('a failure is retried long before the next poll is due', async (t) => {
  let requests = 0
  const server = await startServer(t, (_, response) =>
    ++requests < 4 ? response.destroy() : response.end(r1),
  )
  const began = performance.now()
  await active(
    await openSource(t, configFor(server, { polling: { min_delay_seconds: 900, max_delay_seconds: 900 } })),
    'r1',
  )
  t.ok(performance.now() - began > 0.8 * (160 + 256), 'but not at once')
})

t.test('long polling', async (t) => {
  const polling = { long_polling_timeout_seconds: 600, min_delay_seconds: 900, max_delay_seconds: 900 }
  t.test('hears of a revision at once, and yields to reload and close', async (t) => {
    const server = await startBundleServer(t, { longPolling: true })
    server.publish('b', r1)
    const source = await openSource(t, configFor(server, { polling }))
    await until(() => server.held.size === 1)
    t.equal(server.seen.at(-1).headers.prefer, 'modes=snapshot;wait=600')
    await source.reload()
    t.equal(source.status().b.code, undefined)
    await until(() => server.seen.length === 4 && server.held.size === 1)
    server.publish('b', r2)
    await active(source, 'r2')
    await until(() => server.held.size === 1)
    server.publish('b', 503)
    await failure(source, /503/)
    server.publish('b', r2)
    await until(() => !source.status().b.code && server.held.size === 1)
    await source.close()
    await until(() => server.held.size === 0)
  })
  t.test('ends when the server does not offer it', async (t) => {
    const server = await startBundleServer(t)
    server.publish('b', r1)
    await morePolls(await openSource(t, configFor(server, { polling: { ...polling, ...quickPolling } })))
    t.same(
      server.seen.slice(0, 2).map(({ headers }) => headers.prefer),
      ['modes=snapshot;wait=600', 'modes=snapshot'],
    )
  })
  t.test('does not spin on a server that answers at once', async (t) => {
    const server = await startServer(t, (_, response) => response.writeHead(304).end())
    const began = performance.now()
    const source = await openSource(t, configFor(server, { polling }))
    await until(() => source.polls >= 2)
    t.ok(performance.now() - began > 900)
    t.same([source.activated, source.status().b.code], [[], undefined])
  })
})

t.test('sizes are capped', async (t) => {
  const endless = await startServer(t, (_, response) => response.write(Buffer.alloc(300_000)))
  const download = await openSource(t, configFor(endless, { total_size_limit_bytes: 200_000 }))
  t.ok(await failure(download, /the download is larger than 200000 bytes/))
  const server = await startBundleServer(t)
  server.publish('b', await tarball({ padding: Buffer.alloc(2_000_000) }))
  t.ok(
    await failure(
      await openSource(t, configFor(server, { total_size_limit_bytes: '1MB' })),
      /unpacked bundle is larger/,
    ),
  )
  t.ok(
    await failure(
      await openSource(t, configFor(server, { size_limit_bytes: 1000 })),
      /padding: the file is larger/,
    ),
  )
})

t.test('nothing activates until every bundle has come, and then each on its own', async (t) => {
  const users = (name, roots = ['users']) =>
    tarball({ '.manifest': { revision: name, roots }, 'users/data.json': [name] })
  const server = await startBundleServer(t)
  server.publish(
    'b',
    await tarball({ 'authz.rego': gate, '.manifest': { revision: 'r1', roots: ['httpapi'] } }),
  )
  const config = configFor(server)
  config.bundles.users = { polling: quickPolling }
  const source = await openSource(t, config)
  await until(() => server.seen.some(({ headers }) => headers['if-none-match']))
  t.same([source.activated, source.status().b.active_revision], [[], undefined])

  server.publish('users', await users('u1'))
  await active(source, 'r1')
  server.publish('users', await users('greedy', ['users', 'httpapi/authz']))
  await until(() => /overlaps/.test(source.status().users.message))
  t.equal(source.status().b.code, undefined)
  server.publish('users', await users('u2'))
  await until(() => source.activated.length === 2)
  t.same(source.activated.map(dataOf), [{ users: ['u1'] }, { users: ['u2'] }])
  t.equal(source.activated[0].wasm, source.activated[1].wasm, 'new data compiles nothing')
})

t.test('a restart serves from the verified copy while the server is down', async (t) => {
  const signed = await opaBuild({ 'authz.rego': gate }, [
    ...wasmTarget,
    '-r',
    'r1',
    '--signing-alg=HS256',
    '--signing-key=secret',
  ])
  const folder = tempFolder()
  const copy = join(folder, 'bundles/b/bundle.tar.gz')
  const server = await startBundleServer(t)
  const keys = { default: { key: 'secret', algorithm: 'HS256' } }
  const config = configFor(server, { persist: true }, { persistence_directory: folder, keys })
  server.publish('b', signed)
  const first = await openSource(t, config)
  await active(first, 'r1')
  server.publish('b', r2)
  await failure(first, /not signed/)
  await first.close()
  await server.close()
  t.same(readFileSync(copy), signed, 'only what activated is kept')

  const second = await openSource(t, config)
  t.match(second.status().b, { active_revision: 'r1', verified_by: 'default' })
  await second.close()

  writeFiles(folder, {
    'bundles/b/bundle.tar.gz': await tarball({ ...(await filesOf(signed)), 'data.json': { open: true } }),
  })
  const third = await openSource(t, config)
  t.same(third.activated, [])
  t.match(third.logs[0], /persisted copy is not used.*altered/)
})

t.test('a disk fault does not hold a revision back, and the copy is made once it ends', async (t) => {
  const folder = tempFolder({ bundles: 'a file in the way' })
  const server = await startBundleServer(t)
  server.publish('b', r1)
  const source = await openSource(t, configFor(server, { persist: true }, { persistence_directory: folder }))
  await morePolls(source)
  t.same(revisions(source), ['r1'])
  t.equal(source.logs.filter((line) => /not persisted/.test(line)).length, 1)
  rmSync(join(folder, 'bundles'))
  await until(() => existsSync(join(folder, 'bundles/b/bundle.tar.gz')))
})
