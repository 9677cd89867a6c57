import type { Block, Fields, Func, Operand, Plan } from './plan.js'

/** Keys from the input's root. `null` is any key. */
export type InputPath = readonly (string | null)[]

export interface Read {
  readonly path: InputPath
  /** Whether all that is under the path counts, rather than only that it exists. */
  readonly whole: boolean
}

/** What a local may hold: parts of the input, or else a constant that could serve as keys. */
interface Value {
  readonly paths: readonly InputPath[]
  readonly key?: string | undefined
  readonly keys?: InputPath
}

const other: Value = { paths: [] }

/** These look at no more of a value than its type. */
const shallow =
  /^(IsDefined|IsUndefined|IsArray|IsObject|IsSet|ResetLocal|ReturnLocal|Break|Nop|Block|Not)Stmt$/

/** Most operands say that they are locals. Some statements name a local by its bare number. */
function operandsOf(type: string, stmt: Fields): (Operand | number)[] {
  const bare = /^(ObjectMerge|ResultSetAdd)Stmt$/.test(type) ? ['a', 'b', 'value'] : []
  return Object.entries(stmt)
    .filter(([name, field]) => bare.includes(name) || field?.type === 'local')
    .map(([, field]) => field)
}

/**
 * Everything of the input that a plan may read, followed through variables and functions. Rego has no
 * recursion, so one pass ends. A statement that is not known here reads all of its operands.
 */
export function readsOf(plan: Plan): Read[] {
  const reads = new Map<string, Read>()
  const funcs = new Map(plan.funcs?.funcs?.map((func) => [func.name, func]))
  const calls = new Map<string, Value>()
  const note = (paths: readonly InputPath[], whole: boolean) => {
    for (const path of paths) reads.set(JSON.stringify([path, whole]), { path, whole })
    return { paths }
  }
  const below = ({ paths }: Value, keys: InputPath) =>
    note(
      paths.map((path) => [...path, ...keys]),
      false,
    )

  function call(func: Func, args: readonly Value[]): Value {
    const signature = JSON.stringify([func.name, args])
    const known = calls.get(signature)
    if (known) return known
    const locals = new Map(func.params.map((local, index) => [local, args[index] ?? other]))
    run(func.blocks, locals)
    // A function may return any of several constants.
    const result = { paths: locals.get(func.return ?? -1)?.paths ?? [] }
    calls.set(signature, result)
    return result
  }

  function builtin(name: string, args: readonly Value[]): Value {
    const [object = other, key = other, fallback = other] = args
    const keys = key.key === undefined ? key.keys : [key.key]
    if (name === 'object.get' && keys) return { paths: [...below(object, keys).paths, ...fallback.paths] }
    for (const { paths } of args) note(paths, true)
    return other
  }

  function run(blocks: readonly Block[], locals: Map<number, Value>): void {
    const get = (operand: Operand | number): Value => {
      if (typeof operand === 'number') return locals.get(operand) ?? other
      if (operand.type === 'local') return get(operand.value)
      return operand.type === 'bool' ? other : { paths: [], key: plan.static.strings?.[operand.value]?.value }
    }
    /** Branches may each set a local, which then holds any of their values. */
    const set = (local: number, value: Value) => {
      const earlier = locals.get(local)
      const paths = new Map([...(earlier?.paths ?? []), ...value.paths].map((it) => [JSON.stringify(it), it]))
      locals.set(local, earlier ? { paths: [...paths.values()] } : value)
    }
    const keyOf = (operand: Operand | number) => {
      note(get(operand).paths, true)
      return get(operand).key ?? null
    }

    const arrays = new Set<number>()
    for (const { type, stmt } of blocks.flatMap((block) => block.stmts ?? [])) {
      if (type === 'DotStmt') set(stmt.target, below(get(stmt.source), [keyOf(stmt.key)]))
      else if (type === 'AssignVarStmt' || type === 'AssignVarOnceStmt') set(stmt.target, get(stmt.source))
      else if (type === 'ScanStmt') {
        set(stmt.key as number, other)
        set(stmt.value as number, below(get(stmt.source), [null]))
      } else if (type === 'LenStmt') below(get(stmt.source), [null])
      else if (type === 'MakeNumberRefStmt') {
        const digits = plan.static.strings?.[stmt.index]?.value ?? ''
        set(stmt.target, { paths: [], key: /^\d+$/.test(digits) ? digits : undefined })
      } else if (type === 'MakeArrayStmt') {
        set(stmt.target, { paths: [], keys: [] })
        arrays.add(stmt.target)
      } else if (type === 'ArrayAppendStmt') {
        const [key, { keys }] = [keyOf(stmt.value), get(stmt.array)]
        // A comprehension appends in an inner block, and any number of times.
        const isLiteral = keys && key !== null && arrays.has(stmt.array)
        locals.set(stmt.array, isLiteral ? { paths: [], keys: [...keys, key] } : other)
      } else if (type === 'CallStmt') {
        const [func, args] = [funcs.get(stmt.func), (stmt.args ?? []).map(get)]
        set(stmt.result, func ? call(func, args) : builtin(stmt.func, args))
      } else if (type === 'CallDynamicStmt') {
        const args = (stmt.args ?? []).map(get)
        const keys = stmt.path.map(keyOf)
        for (const func of funcs.values()) {
          const fits =
            func.path?.length === keys.length &&
            keys.every((key, at) => (key ?? func.path?.[at]) === func.path?.[at])
          if (fits) set(stmt.result, call(func, args))
        }
      } else if (!shallow.test(type)) {
        for (const operand of operandsOf(type, stmt)) note(get(operand).paths, true)
      }
      run(stmt.block ? [stmt.block] : (stmt.blocks ?? []), locals)
    }
  }

  for (const { blocks } of plan.plans.plans) run(blocks, new Map([[0, { paths: [[]] }]]))
  return [...reads.values()]
}
