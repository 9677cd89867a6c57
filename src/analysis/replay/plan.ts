import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { unpackArchive } from '../../bundle/archive.js'
import { withScratch } from '../../bundle/scratch.js'
import type { PolicySources } from '../../bundle/sources.js'
import { LoadError } from '../../fault.js'

export interface Operand {
  readonly type: 'local' | 'bool' | 'string_index'
  readonly value: number
}

export interface Block {
  readonly stmts?: readonly { readonly type: string; readonly stmt: Fields }[] | null
}

/** Each kind of statement has a few of these. */
export interface Fields {
  readonly source: Operand | number
  readonly key: Operand | number
  readonly value: Operand | number
  readonly target: number
  readonly result: number
  readonly index: number
  readonly array: number
  readonly path: readonly Operand[]
  readonly func: string
  readonly args?: readonly (Operand | number)[] | null
  readonly block?: Block
  readonly blocks?: readonly Block[] | null
}

export interface Func {
  readonly name: string
  readonly path?: readonly string[]
  readonly params: readonly number[]
  readonly return?: number
  readonly blocks: readonly Block[]
}

/** OPA's intermediate representation: the form from which it also makes Wasm. */
export interface Plan {
  readonly static: {
    readonly strings?: readonly { readonly value: string }[]
    readonly builtin_funcs?: readonly { readonly name: string }[]
  }
  readonly plans: { readonly plans: readonly { readonly blocks: readonly Block[] }[] }
  readonly funcs?: { readonly funcs?: readonly Func[] | null }
}

export function planOf({ origin, modules, syntax }: PolicySources, entrypoint: string): Promise<Plan> {
  return withScratch({ origin, modules, syntax }, async ({ opa, folder }) => {
    const run = await opa(['build', '--target=plan', `--entrypoint=${entrypoint}`, '--output=plan.tar.gz'])
    const built = run.ok && (await readFile(join(folder, 'plan.tar.gz')))
    const files = built ? await unpackArchive(built, origin, { total_size_limit_bytes: 2 ** 30 }) : []
    const plan = files.find(({ name }) => name === 'plan.json')
    if (plan) return JSON.parse(new TextDecoder().decode(plan.bytes))
    throw new LoadError(
      origin,
      `OPA could not plan the Rego: ${run.stdout}${run.stderr}`,
      'Run `opagate check`.',
    )
  })
}
