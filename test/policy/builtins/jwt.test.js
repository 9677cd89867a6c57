import { constants, createHmac, generateKeyPairSync, sign } from 'node:crypto'
import fc from 'fast-check'
import t from 'tap'
import { createAuthority } from '../../support/certificates.js'
import {
  agreeWithOpa,
  anyText,
  anyValue,
  exact,
  generated,
  listed,
  mistyped,
  pieces,
} from '../../support/oracle.js'

const secret = 'sécret'
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 })
const curve = (namedCurve) => generateKeyPairSync('ec', { namedCurve })
const pairs = {
  ES256: curve('P-256'),
  ES384: curve('P-384'),
  ES512: curve('P-521'),
  EdDSA: generateKeyPairSync('ed25519'),
}
for (const bits of [256, 384, 512]) Object.assign(pairs, { [`RS${bits}`]: rsa, [`PS${bits}`]: rsa })

const encode = (part) =>
  Buffer.from(typeof part === 'string' ? part : JSON.stringify(part)).toString('base64url')
const jwk = (key, more) => ({ ...key.export({ format: 'jwk' }), ...more })
const pem = (key) => key.export({ type: 'spki', format: 'pem' })
const octets = { kty: 'oct', k: encode(secret) }

function token(alg, claims = { sub: 'é' }, header = {}, options = {}) {
  const signed = `${encode({ alg, ...header })}.${encode(claims)}`
  const hash = alg === 'EdDSA' ? null : `sha${alg.slice(2)}`
  if (alg.startsWith('HS')) return `${signed}.${createHmac(hash, secret).update(signed).digest('base64url')}`
  const pss = alg.startsWith('PS') && {
    padding: constants.RSA_PKCS1_PSS_PADDING,
    saltLength: alg.slice(2) / 8,
  }
  const key = { key: pairs[alg].privateKey, dsaEncoding: 'ieee-p1363', ...pss, ...options }
  return `${signed}.${sign(hash, Buffer.from(signed), key).toString('base64url')}`
}

function damaged(good) {
  const [header, payload, signature] = good.split('.')
  const others = [
    `${header}.${encode({ sub: 'root' })}.${signature}`,
    `${encode({ alg: 'none' })}.${payload}.`,
    `${header}.${payload}`,
    `${header}.${payload}.`,
  ]
  return [
    good,
    ...others,
    `${good}.`,
    `${good}=`,
    `${good}AAAA`,
    `${good}\n`,
    `${good}é`,
    good.slice(0, -4),
    `x${good}`,
  ]
}

function keyTexts(alg) {
  const { publicKey, privateKey } = pairs[alg]
  const other = jwk(pairs[alg === 'ES256' ? 'EdDSA' : 'ES256'].publicKey, { kid: 'other' })
  const sets = [
    [],
    [other],
    [other, jwk(publicKey)],
    [{ ...other, kid: 'k' }, jwk(publicKey)],
    [jwk(publicKey), { kty: 'RSA' }],
    [octets, jwk(publicKey)],
  ]
  const variants = [
    {},
    { alg },
    { alg: 'HS256' },
    { alg: 'HS256', kid: 'k' },
    { alg: 'RSA-OAEP', kid: 'k' },
    { alg: 'made-up' },
    { use: 'enc' },
    { kid: 1 },
  ]
  const objects = [
    ...variants.map((more) => jwk(publicKey, more)),
    jwk(privateKey),
    ...sets.map((keys) => ({ keys })),
    {},
    [],
  ]
  const pems = [
    pem(publicKey),
    `note\n${pem(publicKey).trim()}`,
    `${pem(publicKey)}\n`,
    pem(publicKey).replaceAll('\n', '\r\n'),
    pem(publicKey).replace('\nM', '\nA'),
  ]
  return [
    ...pems,
    privateKey.export({ type: 'pkcs8', format: 'pem' }),
    '',
    ...objects.map((object) => JSON.stringify(object)),
  ]
}

const asymmetric = Object.keys(pairs).flatMap((alg) => {
  const [name, good, key] = [
    `io.jwt.verify_${alg.toLowerCase()}`,
    token(alg, undefined, { kid: 'k' }),
    pem(pairs[alg].publicKey),
  ]
  const tries = [
    ...keyTexts(alg).map((text) => [good, text]),
    ...[...damaged(good), token('HS256')].map((text) => [text, key]),
  ]
  const signable = [jwk(pairs[alg].privateKey), jwk(pairs[alg].publicKey), octets]
  return [
    ...mistyped(name, good, key),
    ...listed(name, tries),
    ...listed(
      'io.jwt.decode_verify',
      tries.map(([text, cert]) => [text, { cert }]),
    ),
    ...signable.map((signer) => [
      'io.jwt.decode_verify(io.jwt.encode_sign(a[0], {"n": 1}, a[1]), a[2])',
      { alg },
      signer,
      { cert: key },
    ]),
  ]
})

const authority = createAuthority()
const odd = [
  ['ps256', token('PS256', undefined, {}, { saltLength: 5 }), pem(rsa.publicKey)],
  ['es256', token('ES256', undefined, {}, { key: pairs.ES384.privateKey }), pem(pairs.ES384.publicKey)],
  ['es256', token('ES256', undefined, {}, { dsaEncoding: 'der' }), pem(pairs.ES256.publicKey)],
  ['es256', token('ES256', undefined, {}, { key: authority.key }), authority.cert],
].flatMap(([alg, text, cert]) => [
  [`io.jwt.verify_${alg}`, text, cert],
  ['io.jwt.decode_verify', text, { cert }],
])

const optional = (fields) =>
  fc.record(
    Object.fromEntries(Object.entries(fields).map(([name, values]) => [name, fc.constantFrom(...values)])),
    { requiredKeys: [] },
  )
const claims = optional({
  iss: ['a', 'b'],
  aud: ['a', '', ['b', 'a'], [], 1, null],
  exp: [999, 1000, 1000.5, 4e9, '1'],
  nbf: [0, 1000, 1001, null],
})
const constraints = optional({
  iss: ['a', ''],
  aud: ['a', ''],
  alg: ['HS256', 'HS256', 'HS512'],
  time: [1e12, 1e12, 0, -1],
})
const header = optional({
  typ: ['JWT', 1],
  crit: [['x'], ['alg'], [], [1], ['typ', 1, 'x'], 'x'],
  x: [1],
  kid: ['k'],
})
const nestedTokens = ['JWT', 'jwt'].flatMap((cty) =>
  [token('HS256'), `"${token('HS256')}"`].map((inner) => token('HS256', inner, { cty })),
)
const payloads = [
  '{"n":9007199254740993,"a":1,"a":2.0}',
  '{"s":"\\ud800"}',
  '[]',
  '{} x',
  ' {} ',
  '',
  '{"__proto__":1}',
].map((text) => token('HS256', text))
const unusual = [
  ...damaged(token('HS256')),
  ...nestedTokens,
  ...payloads,
  token('HS256', {}, { enc: 'A128GCM' }),
]
const signer = fc.constantFrom(
  octets,
  octets,
  jwk(rsa.privateKey),
  { keys: [octets] },
  { kty: 'oct', k: '' },
  { kty: 'oct', k: '+/8=' },
  { ...octets, alg: 'HS512' },
)
const signedHeader = optional({
  alg: ['HS256', 'HS256', 'HS384', 'HS512', 'RS256', 'PS1', 'none'],
  typ: ['JWT', 'text', 1],
})

await agreeWithOpa(t, [
  ...asymmetric,
  ...odd,
  ['io.jwt.encode_sign', { alg: 'EdDSA' }, {}, jwk(pairs.EdDSA.privateKey)],
  ...[256, 384, 512].flatMap((bits) => [
    ...mistyped(`io.jwt.verify_hs${bits}`, token(`HS${bits}`), secret),
    ...listed(
      `io.jwt.verify_hs${bits}`,
      damaged(token(`HS${bits}`)).map((text) => [text, secret]),
    ),
    ...generated(`io.jwt.verify_hs${bits}`, [fc.constant(token(`HS${bits}`)), anyText], 20),
  ]),
  [
    'io.jwt.verify_hs256(io.jwt.encode_sign({"alg": "HS256"}, {}, {"kty": "oct", "k": a[0]}), base64url.decode(a[0]))',
    '_4CB',
  ],
  ...mistyped('io.jwt.decode', token('HS256')),
  ...listed('io.jwt.decode', unusual),
  ...generated('io.jwt.decode', [pieces(['e30', 'e30.', 'e30.', '=', 'A', '\n', '+', '_'], 6)], 300),
  ...mistyped('io.jwt.decode_verify', token('HS256'), { secret }),
  ...listed(
    'io.jwt.decode_verify',
    unusual.map((text) => [text, { secret }]),
  ),
  ...listed(
    'io.jwt.decode_verify',
    [
      { secret: '' },
      { secret, cert: pem(rsa.publicKey) },
      { secret, extra: 'x' },
      { secret, time: '1' },
      { secret, time: exact('1e400') },
      { cert: JSON.stringify(octets) },
      { cert: pem(rsa.publicKey) },
    ].map((given) => [token('HS256'), given]),
  ),
  ...generated(
    'io.jwt.decode_verify',
    [claims.map((set) => token('HS256', set)), constraints.map((given) => ({ secret, ...given }))],
    400,
  ),
  ...generated(
    'io.jwt.decode_verify',
    [header.map((set) => token('HS256', {}, set)), fc.constant({ secret })],
    100,
  ),
  ...mistyped('io.jwt.encode_sign', { alg: 'HS256' }, { sub: '<é>' }, octets),
  ...generated('io.jwt.encode_sign', [signedHeader, anyValue, signer]),
  ...mistyped('io.jwt.encode_sign_raw', '{ "alg": "HS256" }', '{}', JSON.stringify(octets)),
  ...generated('io.jwt.encode_sign_raw', [
    signedHeader.map((set) => JSON.stringify(set)),
    fc.constantFrom('{}', 'é', ''),
    signer.map((key) => JSON.stringify(key)),
  ]),
])
