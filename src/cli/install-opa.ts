import { createHash } from 'node:crypto'
import { installedOpaPath, isPinned, opaVersion, pinnedRelease } from '../bundle/opa.js'
import { writeAtomically } from '../bundle/persist.js'
import { describeError, LoadError } from '../fault.js'
import { printable } from '../log.js'
import { readCapped } from '../service/body.js'
import { openUrl } from '../service/client.js'
import { resourceUrl, shownUrl } from '../service/url.js'
import { isHttpUrl } from '../text.js'
import type { Command } from './command.js'
import { print, progress } from './report.js'

const official = `https://github.com/open-policy-agent/opa/releases/download/v${opaVersion}`

/** Several times the size of any release. */
const sizeLimit = 2 ** 28

const otherWays = 'Try again, name a mirror with --from, or install `opa` on PATH yourself.'

async function* counted(chunks: AsyncIterable<Buffer>, report: (bytes: number) => void) {
  let bytes = 0
  for await (const chunk of chunks) {
    bytes += chunk.length
    report(bytes)
    yield chunk
  }
}

async function download(from: string, asset: string): Promise<Buffer> {
  const service = openUrl(from)
  const status = progress()
  const report = (bytes: number) => status.update(`Downloading ${asset}: ${(bytes / 1e6).toFixed(1)} MB`)
  try {
    const { statusCode, body } = await service.request({ method: 'GET', resource: asset })
    if (statusCode !== 200) {
      await body.dump()
      throw new Error(`the server answered ${statusCode}`)
    }
    const bytes = await readCapped(counted(body, report), sizeLimit)
    if (!bytes) throw new Error('the file is far larger than any release')
    return bytes
  } finally {
    status.done()
    await service.close()
  }
}

async function install(from: string, path: string): Promise<void> {
  if (!pinnedRelease) {
    const problem = `no release is pinned for ${process.platform} on ${process.arch}`
    throw new LoadError('install-opa', problem, 'Install `opa` on PATH, or set OPAGATE_OPA_BINARY.')
  }
  const { asset, sha256 } = pinnedRelease
  const place = shownUrl(resourceUrl(from, asset))
  const bytes = await download(from, asset).catch((error) => {
    throw new LoadError(place, `the download failed: ${describeError(error)}`, otherWays)
  })
  const digest = createHash('sha256').update(bytes).digest('hex')
  if (digest !== sha256) {
    throw new LoadError(place, `its SHA-256 is ${digest}, not ${sha256}, so it was not installed`, otherWays)
  }
  await writeAtomically(path, bytes, 0o755).catch((error) => {
    throw new LoadError(path, describeError(error), 'Set XDG_CACHE_HOME to a folder that you can write.')
  })
}

export const command: Command<{ readonly from?: string }> = {
  options: { '--from <url>': "A mirror's folder that holds the release's files, instead of GitHub." },
  async run({ options: { from = official } }) {
    if (!isHttpUrl(from) || !URL.canParse(from)) {
      throw new LoadError('--from', 'this is not an HTTP URL', `Give a folder such as ${official}.`)
    }
    const path = installedOpaPath()
    const present = isPinned(path)
    if (!present) await install(from, path)
    print(printable(`OPA ${opaVersion} is ${present ? 'already ' : ''}installed at ${path}`))
    return 0
  },
}
