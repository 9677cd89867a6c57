export type FindingCode =
  | 'unknown_field'
  | 'unknown_operation'
  | 'unknown_value'
  | 'type_mismatch'
  | 'missing_builtin'
  | 'missing_verifier'
  | 'broken_operation'
  | 'invalid_policy'
  | 'invalid_config'

export interface Finding {
  /** Only an error fails the check. A warning is about what a correct policy may also say. */
  readonly severity: 'error' | 'warning'
  readonly code: FindingCode
  /** Or a URL, or a config key. */
  readonly file: string
  readonly line?: number | undefined
  readonly message: string
  /** The nearest right name. */
  readonly suggestion?: string | undefined
  readonly remedy?: string | undefined
}
