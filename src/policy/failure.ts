import { Refusal } from '../refusal.js'

// Both engines fail in the same words. The cause goes to the operator alone.

export function policyError(reason: string): Refusal {
  return new Refusal('policy_error', 'The policy could not be evaluated.', { reason })
}

export function timeLimitError(limitMs: number): Refusal {
  return policyError(`the evaluation took longer than limits.evaluation (${limitMs}ms)`)
}

export function engineUnavailable(reason: string): Refusal {
  return new Refusal('unavailable', 'The policy engine is out of reach.', { reason })
}
