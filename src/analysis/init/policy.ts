import { printable } from '../../log.js'
import type { Operation } from '../../openapi/types.js'

const rules = `# METADATA
# description: |
#   Nothing is allowed until data.json grants it. \`roles\` lists each role's operations, and \`members\`
#   each user's roles. Every caller, signed in or not, has the role \`anyone\`.
package httpapi.authz

default allow := false

allow if {
	some role in roles
	input.operation.id in data.roles[role].operations
}

roles contains "anyone"

roles contains role if some role in data.members[input.user]

reasons contains sprintf("no role of the caller grants %s", [input.operation.id]) if not allow
`

/** Each look-up goes through a role's whole list, so a test of every operation takes the square of their number. */
const mostTested = 1500

const tests = `package httpapi.authz_test

import data.httpapi.authz

# The tests bring their own members, so that they hold whoever is in data.json.
members := {"ada": ["admin"], "rex": ["reader"]}

operations := array.slice(data.roles.admin.operations, 0, ${mostTested})

allowed(user, id) if {
	authz.allow with input as {"user": user, "operation": {"id": id}} with data.members as members
}

test_an_empty_input_is_denied if {
	not authz.allow with input as {}
}

test_an_operation_that_no_role_lists_is_denied if {
	not allowed("ada", "an operation that the API adds tomorrow")
}

test_an_admin_may_call_each_operation if {
	every id in operations {
		allowed("ada", id)
	}
}

test_a_stranger_gets_only_what_anyone_gets if {
	granted := {id | some id in operations; allowed("stranger", id)}
	granted == {id | some id in operations; id in data.roles.anyone.operations}
}

test_a_denial_gives_its_reason if {
	reasons := authz.reasons with input as {"operation": {"id": "unlisted"}}
	reasons == {"no role of the caller grants unlisted"}
}
`

const isRead = ({ method }: Operation) => method === 'GET' || method === 'HEAD'

function readerTest(operations: readonly Operation[]): string {
  const read = operations.find(isRead)
  const readIds = new Set(operations.filter(isRead).map(({ id }) => id))
  const write = operations.find(({ id }) => !readIds.has(id))
  const call = ({ id }: Operation) =>
    `allowed("rex", ${printable(JSON.stringify(id)).replaceAll('\ufeff', '\\ufeff')})`
  const lines = [
    ...(read ? [call(read)] : []),
    ...(write ? [`not ${call(write)} with data.roles.anyone.operations as []`] : []),
  ]
  return lines.length > 0
    ? `\ntest_a_reader_only_reads if {\n${lines.map((it) => `\t${it}\n`).join('')}}\n`
    : ''
}

/** A policy that denies everything, with roles that are ready to be given out. */
export function policyFiles(operations: readonly Operation[]): Record<string, string> {
  const role = (granted: readonly Operation[]) => ({ operations: [...new Set(granted.map(({ id }) => id))] })
  const roles = { anyone: role([]), reader: role(operations.filter(isRead)), admin: role(operations) }
  return {
    'policies/authz.rego': rules,
    'policies/authz_test.rego': tests + readerTest(operations),
    'policies/data.json': `${JSON.stringify({ members: {}, roles }, null, 2)}\n`,
  }
}
