import fc from 'fast-check'
import t from 'tap'
import {
  agreeWithOpa,
  anyText,
  generated,
  joined,
  listed,
  mistyped,
  pieces,
  rego,
} from '../../support/oracle.js'

const hashes = ['crypto.md5', 'crypto.sha1', 'crypto.sha256']
const hmacs = ['md5', 'sha1', 'sha256', 'sha512', 'equal'].map((name) => `crypto.hmac.${name}`)
const bytes = fc.uint8Array({ maxLength: 8 }).map((array) => Buffer.from(array).toString('hex'))
const query = pieces(['x', 'y', '=', '=', '&', '&', '+', '%20', '%C3%A9', '%26', 'é', ';', '%', '%z1'], 8)
const uri = joined(
  ['', 'http:', 'https:', 'HTTP:', 'x+y.1:', '1a:', ':', 'mailto:'],
  ['//', '//', '//', '', '/', '///'],
  ['', '', '', 'u@', 'u:p%40@', 'a@b@', 'é@', '%z@'],
  [
    '',
    'example.com',
    'É.org',
    'a b',
    '%41',
    '%C3%A9',
    '%25',
    '[::1]',
    '[fe80::1%25en0]',
    '[::1%25]',
    '[1.2.3.4]',
    '[::ffff:1.2.3.4]',
    '[x]',
    '[::1',
    'a[::1]',
    'a]',
    'a:b',
  ],
  ['', '', '', ':', ':8080', ':x', ':1:2'],
  pieces(
    [
      '/',
      '/',
      'a',
      '..',
      '%2F',
      '%2f',
      '%20',
      '%41',
      ' ',
      'é',
      '%C3%A9',
      '*',
      '!',
      ':',
      ';',
      '\\',
      '%x',
      '\n',
    ],
    4,
  ),
  ['', '', '?', '?a=%z&b', '??'],
  ['', '', '#', '#a%20b', '#%', '#a#\n'],
)

await agreeWithOpa(t, [
  ...[...hashes, 'hex.encode', 'base64url.encode_no_pad', 'urlquery.encode'].flatMap((name) => [
    ...mistyped(name, "a b~*'()!é"),
    ...generated(name, [anyText], 40),
  ]),
  ...hmacs.flatMap((name) => [...mistyped(name, 'same', 'same'), ...generated(name, [anyText, anyText], 40)]),
  ...mistyped('hex.decode', 'C3a9'),
  ...generated('hex.decode', [fc.oneof(bytes, pieces([...'04afAg é']))]),
  ...generated('base64url.encode_no_pad(hex.decode(crypto.sha256(a[0])))', [anyText], 40),
  ...generated('crypto.hmac.sha256(a[0], hex.decode(a[1]))', [anyText, bytes], 40),
  ...generated('urlquery.decode(urlquery.encode(hex.decode(a[0])))', [bytes], 40),
  ...['urlquery.decode', 'urlquery.decode_object'].flatMap((name) => [
    ...mistyped(name, 'a=1&a=b+c&__proto__'),
    ...listed(name, ['&'.repeat(9999), '&'.repeat(10_000)]),
    ...generated(name, [query]),
  ]),
  ...mistyped('urlquery.encode_object', { b: 'x y', a: ['2', '1'] }),
  ...listed('urlquery.encode_object', [rego('{"a": {"y", "x"}, 1: "n"}'), { a: [] }, { a: [1] }, { a: {} }]),
  ...generated('urlquery.encode_object', [fc.dictionary(anyText, fc.oneof(anyText, fc.array(anyText)))], 60),
  ...['uri.parse', 'uri.is_valid'].flatMap((name) => [
    ...mistyped(name, 'https://ann@example.com:8443/a%2Fb/../c?q=1#top'),
    ...listed(name, [
      '',
      '*',
      'urn:a:b?c',
      'file:///etc/hosts',
      'http://a:1:2',
      'http://[::1%25a%20b]',
      'http://[::1%25%2F]',
    ]),
    ...generated(name, [uri], 600),
    ...generated(name, [pieces(['http:', 'x', ...'//:@[]?#%1'], 8)], 200),
  ]),
])
