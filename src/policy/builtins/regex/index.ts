import { type Matcher, RE2JS } from 're2js'
import { getOwn } from '../../../json/value.js'
import { type Arguments, asArray, asInteger, asString, type Family, fail } from '../family.js'
import { checkLimit } from '../limits.js'
import type { BuiltinContext } from '../types.js'
import type { Value } from '../value/model.js'
import { globPattern } from './glob.js'
import { compilePattern, isMatch, matches } from './pattern.js'

/** For each of the first `most` matches, or all if that is negative: the match, then its groups. */
function findAll([pattern, text, most]: Arguments, withGroups: boolean, context: BuiltinContext): string[][] {
  const [found, count]: [string[][], number] = [[], asInteger(most)]
  let length = 0
  for (const match of matches(asString(pattern), asString(text), context)) {
    if (found.length === count) break
    const groups = Array.from(
      { length: withGroups ? match.groupCount() + 1 : 1 },
      (_, at) => match.group(at) ?? '',
    )
    for (const group of groups) length += group.length + 1
    checkLimit('characters', length)
    found.push(groups)
  }
  return found
}

function split(pattern: string, text: string, context: BuiltinContext): string[] {
  const parts: string[] = []
  let [partStart, matchStart] = [0, 0]
  for (const match of matches(pattern, text, context)) {
    matchStart = match.start()
    if (match.end() > 0) parts.push(text.slice(partStart, matchStart))
    partStart = match.end()
  }
  if (matchStart < text.length || (pattern && !text)) parts.push(text.slice(partStart))
  return parts
}

function groupText(match: Matcher, name: string): string {
  const index = /^(?:0|[1-9]\d{0,8})$/.test(name) ? Number(name) : getOwn(match.namedGroups, name)
  return (index !== undefined && index <= match.groupCount() && match.group(index)) || ''
}

/** Go's templates: `$1`, `${1}`, `$name` and `$$`. A name runs as far as it can, so `$1x` is a group "1x". */
const reference = /\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu

function replace(text: string, pattern: string, template: string, context: BuiltinContext): string {
  let [output, copied] = ['', 0]
  for (const match of matches(pattern, text, context)) {
    let length = output.length
    const expanded = template.replace(reference, (_, bare?: string, braced?: string) => {
      const name = bare ?? braced
      const part = name === undefined ? '$' : groupText(match, name)
      length += part.length
      checkLimit('characters', length)
      return part
    })
    output += text.slice(copied, match.start()) + expanded
    checkLimit('characters', output.length)
    copied = match.end()
  }
  return output + text.slice(copied)
}

function templatePattern(template: string, open: string, close: string): string {
  checkLimit('pattern', template.length)
  let [pattern, depth, start] = ['^', 0, 0]
  for (let at = 0; at < template.length; at++) {
    if (template[at] === open) {
      if (depth++ > 0) continue
      pattern += RE2JS.quote(template.slice(start, at))
      start = at + 1
    } else if (template[at] === close) {
      if (--depth < 0) fail()
      if (depth > 0) continue
      const part = template.slice(start, at)
      compilePattern(`^${part}$`)
      pattern += `(${part})`
      start = at + 1
    }
  }
  return depth === 0 ? `${pattern}${RE2JS.quote(template.slice(start))}$` : fail()
}

function asDelimiter(value: Value): string {
  const text = asString(value)
  return Buffer.byteLength(text) === 1 ? text : fail()
}

/** `null` means none, and an empty list means a dot. */
function asGlobDelimiters(value: Value): string[] {
  if (value === null) return []
  const delimiters = asArray(value).map(asString)
  if (delimiters.some((delimiter) => !/^.$/su.test(delimiter))) fail()
  return delimiters.length ? delimiters : ['.']
}

export const builtins: Family = {
  'glob.match': ([glob, delimiters, text]) =>
    isMatch(globPattern(asString(glob), asGlobDelimiters(delimiters)), asString(text)),
  'regex.find_n': (args, context) => findAll(args, false, context).flat(),
  'regex.find_all_string_submatch_n': (args, context) => findAll(args, true, context),
  'regex.split': ([pattern, text], context) => split(asString(pattern), asString(text), context),
  'regex.replace': ([text, pattern, template], context) =>
    replace(asString(text), asString(pattern), asString(template), context),
  'regex.template_match': ([template, text, open, close]) => {
    const pattern = templatePattern(asString(template), asDelimiter(open), asDelimiter(close))
    return isMatch(pattern, asString(text))
  },
}
