import type { Config } from '../../config/schema.js'
import type { MetricsSnapshot } from '../../decisions/metrics.js'
import type { Log } from '../../log.js'
import type { CompiledPolicy, Revisions } from '../../policy/types.js'
import type { Role } from '../engines.js'

/** What the primary can ask of a worker. */
export interface WorkerCalls {
  open(config: Config, instanceId: string): Promise<void>
  usePolicy(role: Role, policy: CompiledPolicy): Promise<void>
  /** `needed` are the document files that the other workers serve from. */
  listen(needed: readonly string[]): Promise<string>
  setAccepting(accepting: boolean): Promise<void>
  metrics(): Promise<MetricsSnapshot>
  reload(): Promise<void>
  close(): Promise<void>
}

export interface Call {
  readonly kind: 'call'
  readonly id: number
  readonly method: keyof WorkerCalls
  readonly args: readonly unknown[]
}

export interface Failure {
  readonly place: string
  readonly problem: string
  readonly remedy: string
}

export type FromWorker =
  | { readonly kind: 'started' }
  | { readonly kind: 'reply'; readonly id: number; readonly value?: unknown; readonly failure?: Failure }
  | { readonly kind: 'log'; readonly level: keyof Log; readonly message: string }
  /** What an OPA server's latest decision named, when that changes. */
  | { readonly kind: 'revisions'; readonly bundles: Revisions }
  /** Whole event lines joined by newlines, and how many were dropped since the last batch. */
  | { readonly kind: 'events'; readonly lines: string; readonly dropped: number }
