import { type Issue, Refusal } from '../refusal.js'

/** Names come from the client, so a refusal repeats only their start. */
export function issueAt(place: Issue['in'], path: string, message: string): Issue {
  return { in: place, path: path.length > 200 ? `${path.slice(0, 200).toWellFormed()}…` : path, message }
}

const nouns = {
  path: 'path parameter',
  query: 'query parameter',
  header: 'header',
  cookie: 'cookie',
  body: 'body field',
}

/** An issue as a sentence. */
export function describeIssue({ in: place, path, message }: Issue): string {
  return path === '' ? `The ${place} ${message}.` : `The ${nouns[place]} "${path}" ${message}.`
}

/** For what servers read in different ways. `message` continues a sentence whose subject is the place. */
export function ambiguous(place: Issue['in'], path: string, message: string): Refusal {
  const issue = issueAt(place, path, message)
  return new Refusal('ambiguous_request', describeIssue(issue), { issues: [issue] })
}

/** For what cannot be read at all. */
export function malformed(place: Issue['in'], path: string, message: string): Refusal {
  const issue = issueAt(place, path, message)
  return new Refusal('invalid_request', describeIssue(issue), { issues: [issue] })
}

export function tooLarge(limit: number): Refusal {
  return new Refusal('too_large', `The body is larger than the limit of ${limit} bytes.`)
}
