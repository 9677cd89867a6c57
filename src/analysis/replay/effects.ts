import type { Decision } from '../../policy/types.js'

const onAllow = ['redact', 'set_request_headers', 'remove_request_headers', 'set_response_headers'] as const
const onDenial = ['http_status', 'client_message', 'set_response_headers'] as const

function canonical(value: Decision[keyof Decision], namesOnly: boolean): string {
  if (typeof value !== 'object') return String(value ?? '')
  const members = Array.isArray(value) ? value : namesOnly ? Object.keys(value) : Object.entries(value)
  return members
    .map((member) => JSON.stringify(member))
    .sort()
    .join()
}

/** The keys by which two decisions with one verdict differ for the client or the API. */
export function alteredEffects(before: Decision, after: Decision, headerNamesOnly: boolean): string[] {
  return (after.allow ? onAllow : onDenial).filter(
    (key) =>
      before[key] !== after[key] &&
      canonical(before[key], headerNamesOnly) !== canonical(after[key], headerNamesOnly),
  )
}
