import {
  Cursor,
  encodeNumber,
  encodeSized,
  opcodes,
  readSections,
  sectionIds,
  types,
  writeSections,
} from './binary.js'

// An evaluation blocks the thread, so only the module itself can notice that its time is up. It is rewritten to
// count its steps and call the host now and then. It also asks the host for memory rather than growing it.
//
// Both calls go through the import `opa_builtin0(id, context)`, whose `context` OPA always leaves 0. A new import
// would shift the index of every function.

/** The `context` of a call that asks how many more steps may run. */
export const askForSteps = 1
/** The `context` of a call that stands in for `memory.grow`. Its `id` is the number of pages. */
export const askForPages = 2

/** What the host must know of a module's memory. */
export interface Layout {
  readonly initialPages: number
  /** Where the C runtime keeps its variables, the allocator's among them. */
  readonly variables: { readonly start: number; readonly end: number }
}

function readImports(section: Uint8Array): { hostCall: number; initialPages: number } {
  const cursor = new Cursor(section)
  const functions: string[] = []
  let initialPages = 0
  for (let left = cursor.number(); left > 0; left--) {
    cursor.sized()
    const name = Buffer.from(cursor.sized()).toString()
    const kind = cursor.byte()
    const typeOrHasMaximum = cursor.number()
    if (kind === 0) functions.push(name)
    else if (kind === 2) {
      initialPages = cursor.number()
      cursor.skipNumbers(typeOrHasMaximum)
    } else throw new Error(`it has the unknown import ${name}`)
  }
  const hostCall = functions.indexOf('opa_builtin0')
  if (hostCall < 0 || initialPages === 0) throw new Error("it lacks the imports of OPA's modules")
  return { hostCall, initialPages }
}

/** OPA lays out its runtime's constants, then its variables, then two segments for the policy. */
function findVariables(section: Uint8Array): Layout['variables'] {
  const cursor = new Cursor(section)
  const starts = Array.from({ length: cursor.number() }, () => {
    if (cursor.number() !== 0 || cursor.byte() !== opcodes.i32Const)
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

function patches(counter: number, hostCall: number) {
  const get = [opcodes.globalGet, ...encodeNumber(counter)]
  const set = [opcodes.globalSet, ...encodeNumber(counter)]
  const constant = (small: number) => [opcodes.i32Const, small]
  const ask = (what: number) => [...constant(what), opcodes.call, ...encodeNumber(hostCall)]
  const count = [...get, ...constant(1), opcodes.i32Subtract, ...set]
  const ifSpent = [...get, ...constant(0), opcodes.i32LessOrEqual, opcodes.if, types.none]
  return {
    step: Uint8Array.from([...count, ...ifSpent, ...constant(0), ...ask(askForSteps), ...set, opcodes.end]),
    grow: Uint8Array.from(ask(askForPages)),
  }
}

/** A step is a turn of any loop, or the start of a function whose calls could fan out without a loop. */
function rewriteFunction(body: Uint8Array, { step, grow }: ReturnType<typeof patches>): Uint8Array {
  const cursor = new Cursor(body)
  cursor.skipNumbers(cursor.number() * 2)
  const locals = body.subarray(0, cursor.at)
  const parts: Uint8Array[] = []
  let copied = cursor.at
  let calls = 0
  while (!cursor.done) {
    const start = cursor.at
    const opcode = cursor.instruction()
    if (opcode === opcodes.call || opcode === opcodes.callIndirect) calls++
    if (opcode === opcodes.loop) parts.push(body.subarray(copied, cursor.at), step)
    else if (opcode === opcodes.memoryGrow) parts.push(body.subarray(copied, start), grow)
    else continue
    copied = cursor.at
  }
  return encodeSized([locals, ...(calls > 1 ? [step] : []), ...parts, body.subarray(copied)])
}

/** Rewrites a valid module. Throws if OPA did not make it. */
export function instrument(wasm: Uint8Array): { wasm: Uint8Array<ArrayBuffer>; layout: Layout } {
  const sections = readSections(wasm)
  const section = (id: number) => sections.find((it) => it.id === id)?.body ?? Uint8Array.of(0)
  const { hostCall, initialPages } = readImports(section(sectionIds.import))

  const globals = new Cursor(section(sectionIds.global))
  const counter = globals.number()
  const mutableZero = Uint8Array.of(types.i32, 1, opcodes.i32Const, 0, opcodes.end)

  const code = new Cursor(section(sectionIds.code))
  const patch = patches(counter, hostCall)
  const functions = Array.from({ length: code.number() }, () => rewriteFunction(code.sized(), patch))

  const list = (count: number, parts: Uint8Array[]) =>
    Buffer.concat([Uint8Array.from(encodeNumber(count)), ...parts])
  const rewritten: Record<number, Uint8Array> = {
    [sectionIds.global]: list(counter + 1, [globals.rest(), mutableZero]),
    [sectionIds.code]: list(functions.length, functions),
  }
  return {
    wasm: writeSections(sections.map(({ id, body }) => ({ id, body: rewritten[id] ?? body }))),
    layout: { initialPages, variables: findVariables(section(sectionIds.data)) },
  }
}
