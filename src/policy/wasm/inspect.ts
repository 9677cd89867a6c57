import { Cursor, kinds, opcodes, type Section, sectionIds } from './binary.js'

/** What the host must know of a module's memory. */
export interface Layout {
  readonly initialPages: number
  /** Where the C runtime keeps its variables, the allocator's among them. */
  readonly variables: { readonly start: number; readonly end: number }
}

/** Where things are in one of OPA's modules. Functions go by their index, which counts the imported ones first. */
export interface Landmarks {
  readonly layout: Layout
  readonly importedFunctions: number
  readonly imports: ReadonlyMap<string, number>
  readonly builtin0: number
  readonly malloc: number
  readonly free: number
  /** Empty for a module that was stripped of them. */
  readonly names: ReadonlyMap<number, string>
}

export function openSection(sections: readonly Section[], id: number): Cursor {
  return new Cursor(sections.find((section) => section.id === id)?.body ?? Uint8Array.of(0))
}

function readImports(cursor: Cursor): { functions: Map<string, number>; initialPages: number } {
  const functions = new Map<string, number>()
  let initialPages = 0
  for (let left = cursor.number(); left > 0; left--) {
    cursor.sized()
    const [name, kind, typeOrHasMaximum] = [cursor.name(), cursor.byte(), cursor.number()]
    if (kind === kinds.function) functions.set(name, functions.size)
    else if (kind === kinds.memory) {
      initialPages = cursor.number()
      cursor.skipNumbers(typeOrHasMaximum)
    } else throw new Error(`it has the unknown import ${name}`)
  }
  return { functions, initialPages }
}

function readExports(cursor: Cursor): Map<string, number> {
  const entries = Array.from({ length: cursor.number() }, () => {
    const name = cursor.name()
    cursor.byte()
    return [name, cursor.number()] as const
  })
  return new Map(entries)
}

/** OPA lays out its runtime's constants, then its variables, then two segments for the policy. */
function findVariables(cursor: Cursor): Layout['variables'] {
  const starts = Array.from({ length: cursor.number() }, () => {
    if (cursor.number() !== 0 || cursor.byte() !== opcodes.const)
      throw new Error('its data has no fixed place')
    const start = cursor.number()
    cursor.byte()
    cursor.sized()
    return start
  })
  const [start = 0, end = 0] = [starts[1], starts.at(-2)]
  if (end <= start) throw new Error("its data is not laid out as OPA's is")
  return { start, end }
}

function readFunctionNames(sections: readonly Section[]): Map<number, string> {
  const custom = sections.filter(({ id }) => id === sectionIds.custom).map(({ body }) => new Cursor(body))
  const section = custom.find((cursor) => cursor.name() === 'name')
  const names = new Map<number, string>()
  while (section && !section.done) {
    const [subsection, cursor] = [section.byte(), new Cursor(section.sized())]
    for (let left = subsection === 1 ? cursor.number() : 0; left > 0; left--)
      names.set(cursor.number(), cursor.name())
  }
  return names
}

function indexOf(name: string, functions: ReadonlyMap<string, number>): number {
  const index = functions.get(name)
  if (index === undefined) throw new Error(`it lacks OPA's ${name}`)
  return index
}

export function inspect(sections: readonly Section[]): Landmarks {
  const { functions, initialPages } = readImports(openSection(sections, sectionIds.import))
  const exported = readExports(openSection(sections, sectionIds.export))
  return {
    importedFunctions: functions.size,
    imports: functions,
    builtin0: indexOf('opa_builtin0', functions),
    malloc: indexOf('opa_malloc', exported),
    free: indexOf('opa_free', exported),
    names: readFunctionNames(sections),
    layout: { initialPages, variables: findVariables(openSection(sections, sectionIds.data)) },
  }
}
