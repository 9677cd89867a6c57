// Before the tests: where npm brought no OPA binary and there is none on PATH, download the pinned release.
import { findOpa } from '#dist/bundle/opa.js'
import { main } from '#dist/cli/main.js'

try {
  findOpa()
} catch {
  await main(['', '', 'install-opa'])
}
