import fc from 'fast-check'
import t from 'tap'
import { agreeWithOpa, generated, joined, listed, mistyped, pieces, rego } from '../../support/oracle.js'

const v4 = joined(
  ['10.0.', '10.0.', '192.168.', '172.16.', '0.0.', '255.255.'],
  ['0.', '1.', '255.'],
  ['0', '1', '64', '128', '255'],
)
const v6 = joined(
  ['::', '2001:DB8::', 'fe80:0:0:1::', '::ffff:10.0.0.', '::10.0.0.', '1:0:2:3:4:5:6:', '1:0:0:2:0:0:3:'],
  ['0', '1', '128'],
)
const cidr4 = joined(v4, ['/0', '/8', '/16', '/23', '/24', '/25', '/26', '/32'])
const cidr6 = joined(v6, ['/0', '/32', '/64', '/80', '/96', '/120', '/127', '/128'])
const cidr = fc.oneof(cidr4, cidr6)
const noise = joined(
  pieces(['1', '01', '256', 'f', '12345', '.', ':', '::', '1.2.3.4', '1:2:3:4', '%eth0', ' ', '１'], 5),
  ['/8', '/08', '/33', '/129', '/', '', '/+8'],
)
const list = (item) => fc.array(item, { maxLength: 6 })

await agreeWithOpa(t, [
  ...mistyped('net.cidr_is_valid', '10.0.0.0/8'),
  ...generated('net.cidr_is_valid', [fc.oneof(cidr, noise, noise)], 600),
  ...mistyped('net.cidr_expand', '192.168.0.5/30'),
  ...generated('net.cidr_expand', [
    fc.oneof(joined(v4, ['/29', '/32', '/33']), joined(v6, ['/126', '/128'])),
  ]),
  ...mistyped('net.cidr_merge', ['10.0.0.0/25', '10.0.0.128/25']),
  ...listed('net.cidr_merge', [
    rego('{"10.0.0.0/8", "11.0.0.0/8"}'),
    [['::1']],
    [['::/64', '2001:db8::/32', '::ffff:10.0.0.0/104', '10.0.0.1']],
    [['é']],
  ]),
  // OPA crashes on some IPv6 ranges whose first byte is 0.
  ...generated(
    'net.cidr_merge',
    [fc.oneof(list(fc.oneof(cidr4, v4)), list(cidr6.filter((text) => /^\w{4}:.*\/[^0]/.test(text))))],
    400,
  ),
  ...mistyped('net.cidr_contains_matches', '10.0.0.0/8', ['10.1.1.1', '11.0.0.1']),
  ...listed('net.cidr_contains_matches', [
    [rego('{["10.0.0.0/8", "é"], "::/0"}'), { a: '10.0.0.1', b: ['::1', 2] }],
    [[[]], '::1'],
    [[[1]], []],
    [['x'], []],
    [[], [1]],
  ]),
  ...generated('net.cidr_contains_matches', [list(cidr), list(fc.oneof(cidr, v4, v6))], 300),
])
