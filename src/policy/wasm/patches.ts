import { encodeNumber, encodeSigned, opcodes as op, types } from './binary.js'

/**
 * What a patch can ask of the host. It calls the import `opa_builtin0(id, context)` with one of these for `context`,
 * which OPA always leaves 0. A new import would shift the index of every function.
 */
export const requests = {
  /** How many more steps may run. The host throws instead when time is up. */
  steps: 1,
  /** `memory.grow` by `id` pages. */
  pages: 2,
  /** Memory up to the address `id`. */
  room: 3,
} as const

/** The globals that the patches use, which are exported under these names. */
export const addedGlobals = [
  /** How many steps are left before the host is asked again. */
  'steps',
  /** While not 0, where the next allocation goes. */
  'arena',
  /** Nothing below this address is ever freed. */
  'floor',
] as const

type Global = (typeof addedGlobals)[number]
export type Code = number | readonly Code[]

export const assemble = (...code: Code[]) =>
  Uint8Array.from((code as unknown[]).flat(Number.POSITIVE_INFINITY) as number[])
export const constant = (value: number) => [op.const, encodeSigned(value)]
export const when = (condition: Code, ...body: Code[]) => [condition, op.if, types.none, body, op.end]
const firstParameter = [op.localGet, 0]

export type Patches = ReturnType<typeof createPatches>

/** The instructions that are added to a module. */
export function createPatches(firstGlobal: number, builtin0: number) {
  const index = (name: Global) => encodeNumber(firstGlobal + addedGlobals.indexOf(name))
  const get = (name: Global) => [op.globalGet, ...index(name)]
  const set = (name: Global) => [op.globalSet, ...index(name)]
  const ask = (request: number) => [constant(request), op.call, encodeNumber(builtin0)]
  const count = (steps: number) => [get('steps'), constant(steps), op.subtract, set('steps')]
  const check = assemble(
    when([get('steps'), constant(0), op.lessSigned], constant(0), ask(requests.steps), set('steps')),
  )
  return {
    /** For a turn of an innermost loop that calls nothing. It can only walk memory once; its caller checks. */
    count: assemble(count(1)),
    countAndCheck: (steps: number) => Buffer.concat([assemble(count(steps)), check]),
    grow: assemble(ask(requests.pages)),
    /** Parsed values are never freed, so they need no block headers or size classes: half the memory, and less time. */
    malloc: assemble(
      when(
        get('arena'),
        get('arena'),
        [get('arena'), firstParameter, op.add, constant(3), op.add, constant(-4), op.and, set('arena')],
        when(
          [get('arena'), constant(16), op.shiftRight, op.memorySize, 0, op.greaterOrEqual],
          [get('arena'), ask(requests.room), op.drop],
        ),
        op.return,
      ),
    ),
    free: assemble(when([get('arena'), firstParameter, get('floor'), op.less, op.or], op.return)),
  }
}
