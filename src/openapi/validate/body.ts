import type { Config } from '../../config/schema.js'
import { type Json, type JsonPath, stringifyJson } from '../../json/value.js'
import { Refusal } from '../../refusal.js'
import { codingOf, decompress } from '../../request/decompress.js'
import { jsonText, readJson } from '../../request/json.js'
import type { Head } from '../../request/types.js'
import type { Validated } from '../types.js'
import { type Findings, inspect } from './findings.js'
import { type BodyRules, type Choice, chooseMedia } from './media.js'

export type BodyResult = Pick<Validated, 'bodyState' | 'body' | 'bodyText' | 'secrets'>

const absent: BodyResult = { bodyState: 'absent', body: undefined, bodyText: undefined, secrets: [] }
const unread: BodyResult = { ...absent, bodyState: 'unread' }

function missing({ operation }: BodyRules, findings: Findings): BodyResult {
  if (operation.body?.required) findings.add('body', [], 'is required')
  return absent
}

async function parse(rules: BodyRules, choice: Choice, head: Head, { limits }: Config, findings: Findings) {
  const { media, label, syntax } = choice
  if (syntax !== 'json') throw new Refusal('unsupported_media_type', 'The gateway inspects only JSON bodies.')
  const coding = codingOf(head)
  const sent = await head.body.read(limits.body)
  if (sent.length === 0) return missing(rules, findings)
  const bytes = coding ? await decompress(sent, coding, limits.body, head.body) : sent
  const text = jsonText(bytes, label.parameters.get('charset'))
  const body: Json = readJson(text, limits.depth, 'body', '')
  const secrets: JsonPath[] = media.shape ? inspect(body, media.shape, 'body', []) : []
  findings.addAll('body', [], media.validate(body))
  const bodyText = /[\n\r\\]/.test(text) ? stringifyJson(body) : text
  return { bodyState: 'parsed', body, bodyText, secrets } satisfies BodyResult
}

/** Gives no promise unless there are bytes to wait for. */
export function readBody(
  rules: BodyRules,
  head: Head,
  config: Config,
  findings: Findings,
): BodyResult | Promise<BodyResult> {
  if (!head.body.present) return missing(rules, findings)
  const choice = chooseMedia(rules, head.headers['content-type'])
  if (choice === 'unread') return unread
  if (!(choice instanceof Refusal)) return parse(rules, choice, head, config, findings)
  return head.body.isEmpty().then((empty) => {
    if (empty) return missing(rules, findings)
    throw choice
  })
}
