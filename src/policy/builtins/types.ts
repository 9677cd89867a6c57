/** What a built-in may know of the evaluation that calls it. */
export interface BuiltinContext {
  /** Fixed for the whole evaluation. */
  readonly nowNs: bigint
  /** Lives for one evaluation: `rand.intn` and `uuid.rfc4122` repeat their answer for a repeated key. */
  readonly memo: Map<string, unknown>
  /** Throws, and so ends the evaluation, once `limits.evaluation` has passed. Long loops call it. */
  checkTime(): void
}

/**
 * Takes each argument as `opa_value_dump` text and gives text for `opa_value_parse`, or `undefined` where
 * OPA's built-in would fail. Whatever it throws ends the evaluation with `policy_error`.
 */
export type HostBuiltin = (context: BuiltinContext, args: readonly string[]) => string | undefined
