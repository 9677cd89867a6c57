import type { HostBuiltin } from '../builtins/types.js'
import { fromBytes, toBytes } from '../builtins/value/bytes.js'
import { policyError } from '../failure.js'
import { Context } from './context.js'
import { askForPages, askForSteps } from './instrument.js'
import type { Memory } from './memory.js'

/** https://www.openpolicyagent.org/docs/wasm#exports */
interface Exports {
  builtins(): number
  eval(context: number): number
  opa_eval_ctx_new(): number
  opa_eval_ctx_set_data(context: number, value: number): void
  opa_eval_ctx_set_input(context: number, value: number): void
  opa_eval_ctx_set_entrypoint(context: number, id: number): void
  opa_eval_ctx_get_result(context: number): number
  opa_heap_ptr_get(): number
  opa_heap_ptr_set(address: number): void
  opa_malloc(size: number): number
  opa_json_parse(address: number, length: number): number
  opa_value_parse(address: number, length: number): number
  opa_value_dump(value: number): number
  readonly opa_wasm_abi_version?: WebAssembly.Global
  readonly opa_wasm_abi_minor_version?: WebAssembly.Global
}

/** Well under a millisecond of work, and many small evaluations. */
const stepsBetweenChecks = 50_000

/** An instrumented module, joined to our imports. */
export class Instance {
  readonly wasm: WebAssembly.Instance
  readonly exports: Exports
  /** Of the evaluation under way. Loading has no time limit. */
  context = new Context(Number.POSITIVE_INFINITY)

  constructor(
    module: WebAssembly.Module,
    readonly memory: Memory,
    /** By the ids that the module gave them. */
    readonly builtins: readonly HostBuiltin[],
  ) {
    const call = (id: number, _: number, ...values: number[]) => this.#callBuiltin(id, values)
    const env = {
      memory: memory.wasm,
      opa_abort: (message: number) => {
        throw policyError(memory.stringAt(message).toString())
      },
      opa_println: () => {},
      opa_builtin0: (id: number, request: number) => {
        if (request === askForPages) return memory.grow(id)
        if (request !== askForSteps) return this.#callBuiltin(id, [])
        this.context.checkTime()
        return stepsBetweenChecks
      },
      opa_builtin1: call,
      opa_builtin2: call,
      opa_builtin3: call,
      opa_builtin4: call,
    }
    this.wasm = new WebAssembly.Instance(module, { env })
    this.exports = this.wasm.exports as unknown as Exports
  }

  /** A value as text that keeps its sets and digits. */
  dump(value: number): string {
    return fromBytes(this.memory.stringAt(this.exports.opa_value_dump(value)))
  }

  #callBuiltin(id: number, values: readonly number[]): number {
    const builtin = this.builtins[id]
    if (!builtin) throw policyError(`the module called built-in ${id}, which it did not declare`)
    this.context.checkTime()
    const text = builtin(this.context, values.map(this.dump, this))
    this.context.checkTime()
    if (text === undefined) return 0
    const bytes = toBytes(text)
    const address = this.exports.opa_malloc(bytes.length)
    this.memory.bytes.set(bytes, address)
    const value = this.exports.opa_value_parse(address, bytes.length)
    // Passing 0 on would mean "undefined", which a `not` turns into success.
    if (value === 0) throw policyError('a built-in gave a value that the module cannot read')
    return value
  }
}
