import { asString, type Family, fail, succeeds } from './family.js'
import { compareStrings } from './value/model.js'
import { parseInt64 } from './value/number.js'

// OPA is laxer than semver.org, and so than the libraries: it takes leading zeros and an empty suffix.
const shape = /^v?(\d+)\.(\d+)\.(\d+)(?:-([\dA-Za-z.-]*))?(?:\+([\dA-Za-z.-]*))?$/

interface Version {
  readonly release: readonly bigint[]
  readonly prerelease: readonly string[]
}

function identifiers(suffix: string | undefined): string[] {
  const parts = suffix ? suffix.split('.') : []
  return parts.includes('') ? fail() : parts
}

function parseVersion(text: string): Version {
  const match = shape.exec(text) ?? fail()
  identifiers(match[5])
  return {
    release: match.slice(1, 4).map((part) => parseInt64(part) ?? fail()),
    prerelease: identifiers(match[4]),
  }
}

function compareIdentifiers(a: string, b: string): number {
  const [left, right] = [a, b].map((part) =>
    /^\d+$/.test(part) ? (parseInt64(part) ?? 2n ** 63n - 1n) : undefined,
  )
  if (left === undefined) return right === undefined ? compareStrings(a, b) : 1
  return right === undefined ? -1 : Number(left - right)
}

function compareVersions(a: Version, b: Version): number {
  const release = a.release.map((part, at) => Number(part - (b.release[at] ?? 0n))).find(Boolean)
  if (release) return release
  if (!a.prerelease.length || !b.prerelease.length) return b.prerelease.length - a.prerelease.length
  for (const [at, part] of a.prerelease.entries()) {
    const other = b.prerelease[at]
    const order = other === undefined ? 1 : compareIdentifiers(part, other)
    if (order) return order
  }
  return a.prerelease.length - b.prerelease.length
}

export const builtins: Family = {
  'semver.compare': ([a, b]) =>
    Math.sign(compareVersions(parseVersion(asString(a)), parseVersion(asString(b)))),
  'semver.is_valid': ([text]) => succeeds(() => parseVersion(asString(text))),
}
