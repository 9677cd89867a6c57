import type { HostBuiltin } from '../builtins/types.js'
import { fromBytes, toBytes } from '../builtins/value/bytes.js'
import { readValue } from '../builtins/value/text.js'
import { policyError } from '../failure.js'
import { Context } from './context.js'
import type { Memory } from './memory.js'
import { requests } from './patches.js'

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
  /** Ours: see `patches.ts`. */
  readonly arena: WebAssembly.Global
  readonly floor: WebAssembly.Global
  readonly opa_wasm_abi_version?: WebAssembly.Global
  readonly opa_wasm_abi_minor_version?: WebAssembly.Global
}

/** About a millisecond of work, or many small evaluations. */
const stepsBetweenChecks = 200_000

/** Where a string value keeps the address of its bytes. The ABI does not promise it, so each use checks. */
const stringBytesOffset = 8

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
        if (request === requests.pages) return memory.grow(id)
        if (request === requests.room) return memory.reserve(id >>> 0)
        if (request !== requests.steps) return this.#callBuiltin(id, [])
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
    return text.isWellFormed() ? this.#parse(Buffer.from(text)) : this.#byteString(text)
  }

  #parse(text: Buffer): number {
    const address = this.exports.opa_malloc(text.length)
    this.memory.bytes.set(text, address)
    const value = this.exports.opa_value_parse(address, text.length)
    // Passing 0 on would mean "undefined", which a `not` turns into success.
    if (value === 0) throw policyError('a built-in gave a value that the module cannot read')
    return value
  }

  /** The module's parser refuses bytes that are not UTF-8, so it parses a blank of their length, to be filled in. */
  #byteString(text: string): number {
    const string = readValue(text)
    if (typeof string !== 'string')
      throw policyError('a built-in gave a collection of text that is not UTF-8')
    const bytes = toBytes(string)
    const blank = '_'.repeat(bytes.length)
    const value = this.#parse(Buffer.from(`"${blank}"`))
    const address = this.memory.bytes.readUInt32LE(value + stringBytesOffset)
    if (this.memory.bytes.toString('latin1', address, address + bytes.length) !== blank) {
      throw policyError('this module cannot take text that is not UTF-8 from a built-in')
    }
    this.memory.bytes.set(bytes, address)
    return value
  }
}
