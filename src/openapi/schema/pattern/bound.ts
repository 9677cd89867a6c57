import { createContext, Script } from 'node:vm'
import type { Test } from './re2.js'

/** Ends a validation. A plain "no match" would not do, since `not` and `oneOf` can turn that into a pass. */
export class TooCostly extends Error {}

const allowanceMs = 250

let remainingMs = allowanceMs
let runner: { readonly script: Script; readonly context: { job?: (() => boolean) | undefined } } | undefined

/** Starts the allowance that all of one value's backtracking patterns share. */
export function renewAllowance(): void {
  remainingMs = allowanceMs
}

/** Only a script's time limit can interrupt a native expression. */
export function boundedTest(expression: RegExp): Test {
  return (text) => {
    if (remainingMs <= 0) throw new TooCostly()
    runner ??= { script: new Script('job()'), context: createContext({}) }
    runner.context.job = () => expression.test(text)
    const started = performance.now()
    try {
      return runner.script.runInContext(runner.context, { timeout: Math.ceil(remainingMs) })
    } catch {
      throw new TooCostly()
    } finally {
      runner.context.job = undefined
      remainingMs -= performance.now() - started
    }
  }
}
