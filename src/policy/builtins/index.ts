import { type Arguments, type Builtin, type Family, failure } from './family.js'
import type { HostBuiltin } from './types.js'
import { readValue, writeValue } from './value/text.js'

const families: readonly [load: () => Promise<{ builtins: Family }>, names: readonly string[]][] = [
  [() => import('./sprintf/index.js'), ['sprintf']],
]

const loaders = new Map(families.flatMap(([load, names]) => names.map((name) => [name, load] as const)))

export function hasBuiltin(name: string): boolean {
  return loaders.has(name)
}

function overText(builtin: Builtin): HostBuiltin {
  return (context, args) => {
    try {
      return writeValue(builtin(args.map(readValue) as unknown as Arguments, context))
    } catch (thrown) {
      if (thrown === failure) return undefined
      throw thrown
    }
  }
}

/** The named built-ins, less those that we lack. Loads only the families, and libraries, that they need. */
export async function loadBuiltins(names: readonly string[]): Promise<Map<string, HostBuiltin>> {
  const loaded = new Map<string, HostBuiltin>()
  for (const name of names) {
    const builtin = (await loaders.get(name)?.())?.builtins[name]
    if (builtin) loaded.set(name, overText(builtin))
  }
  return loaded
}
