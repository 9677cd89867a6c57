import { stringifyJson } from '../../json/value.js'
import type { Step } from './trace.js'

/** One evaluation of one expression, and the rules and inner bodies that it led to. */
export interface Evaluation {
  readonly step: Step
  readonly entered: Attempt[]
}

/** One run through a rule or an inner body, such as that of `not` or `every`. */
export interface Attempt {
  readonly enter: Step
  /** Whether `with` may have replaced the input. */
  readonly mocked: boolean
  readonly evaluations: Evaluation[]
  exit?: Step
  /**
   * The first condition that no choice of variables got past. One that failed for only some of them, as a
   * filter in a loop does, is not why the rule failed.
   */
  failure?: Evaluation
}

/** A function's answer depends on its arguments, so one call says nothing of another. */
function callsFunction({ Node: { terms } }: Step): boolean {
  return Array.isArray(terms) && stringifyJson(terms[0]).includes('{"type":"var","value":"data"}')
}

/** Folds a flat trace into a tree, and gives the rules that the query itself asked for. */
export function attemptsIn(steps: readonly Step[]): Attempt[] {
  const attempts = new Map<number, Attempt>()
  const firstAsked = new Map<string, Evaluation>()
  const repeats: [again: Evaluation, first: Evaluation][] = []
  /** Backtracking returns to an earlier expression, which may then enter its next rule. */
  const current = new Map<number, Evaluation | undefined>()

  for (const step of steps) {
    const attempt = attempts.get(step.QueryID)
    const latest = () => attempt?.evaluations.findLast((it) => it.step.Node.index === step.Node.index)
    if (step.Op === 'Enter' && !attempt) {
      const [parent, caller] = [attempts.get(step.ParentID), current.get(step.ParentID)]
      const mocks = step.ParentID !== 0 && caller?.step.Node.with !== undefined
      const entered = { enter: step, mocked: mocks || (parent?.mocked ?? false), evaluations: [] }
      attempts.set(step.QueryID, entered)
      caller?.entered.push(entered)
    } else if (!attempt) continue
    else if (step.Op === 'Eval') {
      const evaluation = { step, entered: [] }
      attempt.evaluations.push(evaluation)
      current.set(step.QueryID, evaluation)
    } else if (step.Op === 'Redo' && step.Node.index !== undefined) current.set(step.QueryID, latest())
    else if (step.Op === 'Exit') attempt.exit ??= step
    else if (step.Op === 'Fail') {
      const furthest = attempt.failure?.step.Node.index ?? -1
      if ((step.Node.index ?? -1) > furthest) attempt.failure = latest()
    } else if (step.Op === 'Index' && !attempt.mocked && !callsFunction(step)) {
      const [key, evaluation] = [stringifyJson(step.Ref), current.get(step.QueryID) as Evaluation]
      const first = firstAsked.get(key)
      if (first) repeats.push([evaluation, first])
      else firstAsked.set(key, evaluation)
    }
  }
  // OPA remembers a rule's value, so only the first expression to ask for it shows why.
  for (const [again, first] of repeats) if (again.entered.length === 0) again.entered.push(...first.entered)
  return attempts.get(0)?.evaluations.flatMap(({ entered }) => entered) ?? []
}
