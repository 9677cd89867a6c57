import { renameSync, rmSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import t from 'tap'
import { dataOf, gate, gateBundles, openSource, saved } from '../support/bundles.js'
import { tempFolder, writeFiles } from '../support/files.js'
import { until } from '../support/wait.js'

t.jobs = 6

const version = (n, prefix = '') => ({ [`${prefix}authz.rego`]: gate, [`${prefix}data.json`]: { n } })

async function reloaded(t, source) {
  await until(() => source.activated.length > 1)
  t.same(source.activated.map(dataOf), [{ n: 1 }, { n: 2 }])
}

function relink(target, path) {
  symlinkSync(target, `${path}_tmp`)
  renameSync(`${path}_tmp`, path)
}

t.test('an edit in a folder; a broken one keeps the last good policy', async (t) => {
  const policy = tempFolder(version(1))
  const source = await openSource(t, { policy })
  writeFiles(policy, { 'authz.rego': 'package httpapi.authz\nallow if' })
  t.match(await until(() => source.status().policy.message), /authz\.rego:2/)
  t.match(source.logs.at(-1), /keeps serving/)
  writeFiles(policy, version(2))
  await reloaded(t, source)
  await until(() => !source.status().policy.code)
})

t.test('a bundle file renamed into place', async (t) => {
  const revision = await gateBundles()
  const policy = saved(await revision('r1', { n: 1 }))
  const source = await openSource(t, { policy })
  renameSync(saved(await revision('r2', { n: 2 })), policy)
  await reloaded(t, source)
})

t.test('a link to a folder, pointed elsewhere', async (t) => {
  const policy = join(tempFolder(), 'current')
  symlinkSync(tempFolder(version(1)), policy)
  const source = await openSource(t, { policy })
  relink(tempFolder(version(2)), policy)
  await reloaded(t, source)
})

t.test('a Kubernetes volume', async (t) => {
  const policy = tempFolder(version(1, '..2026_01/'))
  symlinkSync('..2026_01', join(policy, '..data'))
  for (const name of Object.keys(version())) symlinkSync(`..data/${name}`, join(policy, name))
  const source = await openSource(t, { policy })
  writeFiles(policy, version(2, '..2026_02/'))
  relink('..2026_02', join(policy, '..data'))
  rmSync(join(policy, '..2026_01'), { recursive: true })
  await reloaded(t, source)
})

t.test('a bundle that collided with another loads once that has made room', async (t) => {
  const policy = tempFolder({ ...version(1), 'users/data.json': [] })
  const data = tempFolder({ '.manifest': { roots: ['teams'] } })
  const source = await openSource(t, { policy, bundles: { d: { resource: pathToFileURL(data).href } } })
  writeFiles(data, { '.manifest': { roots: ['users'] }, 'users/data.json': ['moved'] })
  await until(() => source.status().d.code)
  rmSync(join(policy, 'users'), { recursive: true })
  await until(() => !source.status().d.code)
  t.same(dataOf(source.activated.at(-1)), { n: 1, users: ['moved'] })
})

t.test('a fault at the start rejects, and one in a reload does not', async (t) => {
  const policy = tempFolder(version(1))
  const activate = () => {
    throw new Error('the engine said no')
  }
  await t.rejects(openSource(t, { policy }, { activate }), { message: 'the engine said no' })
  const source = await openSource(t, { policy })
  rmSync(policy, { recursive: true })
  await source.reload()
  t.match(source.status().policy, {
    code: 'bundle_error',
    message: /no such file/,
    active_revision: /^sha256:/,
  })
})
