import { type Arguments, type Builtin, type Family, failure } from './family.js'
import type { HostBuiltin } from './types.js'
import { readValue, writeValue } from './value/text.js'

const under = (prefix: string, names: string) => names.split(' ').map((name) => `${prefix}.${name}`)

const families: readonly [load: () => Promise<{ builtins: Family }>, names: readonly string[]][] = [
  [
    () => import('./arithmetic.js'),
    'abs ceil div floor format_int minus mul plus product round sum to_number'.split(' '),
  ],
  [
    () => import('./crypto.js'),
    [...under('crypto', 'md5 sha1 sha256'), ...under('crypto.hmac', 'equal md5 sha1 sha256 sha512')],
  ],
  [() => import('./bits.js'), under('bits', 'and lsh negate or rsh xor')],
  [
    () => import('./casts.js'),
    'array boolean null object set string'.split(' ').map((type) => `cast_${type}`),
  ],
  [
    () => import('./encoding.js'),
    [
      ...under('base64', 'decode is_valid'),
      ...under('base64url', 'decode encode_no_pad'),
      'hex.decode',
      'hex.encode',
    ],
  ],
  [() => import('./graph.js'), ['graph.reachable_paths']],
  [() => import('./json/index.js'), under('json', 'is_valid marshal marshal_with_options patch unmarshal')],
  [
    () => import('./jwt/index.js'),
    [
      ...under('io.jwt', 'decode decode_verify encode_sign encode_sign_raw verify_eddsa'),
      ...['hs', 'rs', 'ps', 'es'].flatMap((kind) =>
        [256, 384, 512].map((bits) => `io.jwt.verify_${kind}${bits}`),
      ),
    ],
  ],
  [
    () => import('./net/index.js'),
    under('net', 'cidr_contains cidr_contains_matches cidr_expand cidr_intersects cidr_is_valid cidr_merge'),
  ],
  [() => import('./numbers.js'), ['numbers.range_step', 'rand.intn']],
  [
    () => import('./regex/index.js'),
    ['glob.match', ...under('regex', 'find_all_string_submatch_n find_n replace split template_match')],
  ],
  [() => import('./semver.js'), under('semver', 'compare is_valid')],
  [() => import('./sprintf/index.js'), ['sprintf']],
  [() => import('./sprintf/template.js'), ['internal.template_string']],
  [
    () => import('./strings.js'),
    [
      ...under('strings', 'any_prefix_match any_suffix_match count replace_n split_n'),
      'concat',
      'indexof',
      'replace',
      'indexof_n',
      'glob.quote_meta',
      'trace',
    ],
  ],
  [() => import('./objects.js'), under('object', 'subset union_n')],
  [
    () => import('./time/index.js'),
    under(
      'time',
      'add_date clock date diff format now_ns parse_duration_ns parse_ns parse_rfc3339_ns weekday',
    ),
  ],
  [() => import('./units.js'), under('units', 'parse parse_bytes')],
  [() => import('./url/query.js'), under('urlquery', 'decode decode_object encode encode_object')],
  [() => import('./url/uri.js'), under('uri', 'is_valid parse')],
  [() => import('./uuid.js'), under('uuid', 'parse rfc4122')],
  [() => import('./yaml/index.js'), under('yaml', 'is_valid marshal unmarshal')],
]

const loaders = new Map(families.flatMap(([load, names]) => names.map((name) => [name, load] as const)))

function overText(builtin: Builtin): HostBuiltin {
  return (context, args) => {
    try {
      return writeValue(builtin(args.map(readValue) as unknown as Arguments, context))
    } catch (thrown) {
      if (thrown === failure) return undefined
      throw thrown
    }
  }
}

/** The named built-ins, less those that we lack. Loads only the families, and libraries, that they need. */
export async function loadBuiltins(names: readonly string[]): Promise<Map<string, HostBuiltin>> {
  const loaded = new Map<string, HostBuiltin>()
  for (const name of names) {
    const builtin = (await loaders.get(name)?.())?.builtins[name]
    if (builtin) loaded.set(name, overText(builtin))
  }
  return loaded
}
