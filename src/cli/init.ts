import { join, resolve } from 'node:path'
import { initProject, type Project } from '../analysis/init/index.js'
import { LoadError } from '../fault.js'
import { printable } from '../log.js'
import type { Command } from './command.js'
import { counted, paint, print, printJson, progress, shownPath, table } from './report.js'

interface Options {
  readonly dir?: string
  readonly json?: boolean
  readonly basePath?: string
  readonly listen?: string
  readonly admin?: string
  readonly entrypoint?: string
  readonly policy?: string
}

const purposes: Record<string, string> = {
  'opagate.yaml': 'the config',
  'policies/authz.rego': 'the policy, which denies what no role grants',
  'policies/authz_test.rego': 'its tests',
  'policies/data.json': 'the roles anyone, reader and admin, and their members',
}

function todosOf({ operations, verifiers }: Project): string[] {
  const open = operations.filter((it) => it.public).length
  const broken = operations.filter(({ problems }) => problems.length > 0).length
  return [
    ...verifiers.map(({ name, todo }) => `opagate.yaml, auth.${name}: ${todo}.`),
    ...(verifiers.length === 0
      ? [
          'opagate.yaml: the document asks for no credential. Set `security` and `auth` to tell callers apart.',
        ]
      : []),
    'policies/data.json: give users roles, such as "members": {"alice": ["admin"]}.',
    ...(open > 0
      ? [
          `policies/data.json: the document has ${counted(open, 'public operation')}. List under roles.anyone those to open.`,
        ]
      : []),
    ...(broken > 0
      ? [
          `The document has ${counted(broken, 'operation')} that cannot be served: \`opagate check\` says why.`,
        ]
      : []),
  ]
}

export const command: Command<Options> = {
  options: {
    '--dir <folder>': 'Where to write, instead of the working folder.',
    '--json': 'Print JSON.',
  },
  async run({ config, options: { dir = '.', json, basePath, listen, admin, entrypoint, policy } }) {
    if ((entrypoint ?? policy) !== undefined)
      throw new LoadError(
        'init',
        'it writes its own policy, as httpapi.authz in policies/',
        'Leave out --policy and --entrypoint.',
      )
    const given = Object.entries({ base_path: basePath, listen, admin }).flatMap(([key, text]) =>
      text === undefined ? [] : [[key, text]],
    )
    const status = progress()
    status.step('reading the document')
    const project = await initProject(config, resolve(dir), Object.fromEntries(given)).finally(status.done)
    const { files, operations } = project
    const shown = (name: string) => shownPath(resolve(join(dir, name)))
    const todo = todosOf(project)
    if (json) {
      printJson({ files: files.map(shown), operations: operations.length, todo })
      return 0
    }
    print(
      table(
        ['WROTE', 'WHAT'],
        files.map((name) => [shown(name), purposes[name] ?? 'credentials: none yet']),
      ),
    )
    print(
      `\n${paint('bold', `Every request to the ${counted(operations.length, 'operation')} is refused until you fill in:`)}`,
    )
    for (const line of todo) print(`  ${printable(line)}`)
    print(`\n${paint('bold', dir === '.' ? 'Next:' : `Next, in ${dir}:`)}\n  opagate test\n  opagate serve`)
    return 0
  },
}
