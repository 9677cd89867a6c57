import { createReadStream, readdirSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { findOpa, isPinned, opaVersion, pinnedRelease } from '#dist/bundle/opa.js'
import { tempFolder } from '../support/files.js'
import { startServer } from '../support/http.js'
import { opagate, run } from '../support/process.js'

const skip = !isPinned(findOpa()) && 'needs the pinned OPA release to serve from the mirror'

t.test('install-opa', { skip }, async (t) => {
  const mirror = await startServer(t, ({ url }, response) => {
    if (url === `/good/${pinnedRelease.asset}`) response.writeHead(302, { location: '/blob' }).end()
    else if (url === '/blob') createReadStream(findOpa()).pipe(response)
    else response.writeHead(url.startsWith('/altered/') ? 200 : 404).end('something else')
  })
  const cache = tempFolder()
  const install = (folder) =>
    opagate(['install-opa', '--from', `${mirror.url}/${folder}`], { env: { XDG_CACHE_HOME: cache } })

  t.match(await install('altered'), { code: 2, stderr: /its SHA-256 is \w+, not \w+/ })
  t.match(await install('absent'), { code: 2, stderr: /answered 404/ })
  t.same(readdirSync(cache), [])

  t.match(await install('good'), { code: 0, stdout: /is installed at/ })
  t.match((await run(join(cache, `opagate/opa-${opaVersion}`), ['version'])).stdout, `Version: ${opaVersion}`)
  t.match(await install('absent'), { code: 0, stdout: /already installed/ })
})
