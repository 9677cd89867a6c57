import t from 'tap'
import {
  binary,
  integer,
  listOf,
  objectOf,
  post,
  posting,
  startEchoGateway,
  string,
} from '../support/requests.js'

const upload = objectOf({
  role: string,
  count: integer,
  tags: listOf(string),
  meta: objectOf({ size: integer }),
  user: objectOf({ avatar: binary }),
  file: binary,
  small: { ...binary, maxLength: 4 },
  photos: { ...listOf(binary), maxItems: 2, uniqueItems: true },
})
const paths = {
  '/up': posting(
    { 'multipart/form-data': upload },
    { encoding: { photos: { contentType: 'image/png, image/jpeg' } } },
  ),
  '/needs': posting({
    'multipart/form-data': objectOf(
      { file: { contentMediaType: 'image/png', type: 'string' } },
      { required: ['file'] },
    ),
  }),
}
const { passes, refuses } = await startEchoGateway(t, paths, {
  config: { limits: { body: 5000, upload: 200_000 } },
})

const type = 'multipart/form-data; boundary=XX'
const part = (disposition, content, ...headers) =>
  `--XX\r\n${[`Content-Disposition: form-data; ${disposition}`, ...headers].join('\r\n')}\r\n\r\n${content}\r\n`
const whole = (...parts) => `${parts.join('')}--XX--\r\n`
const of = (...parts) => post(type, whole(...parts))
const role = part('name="role"', 'user')
const photo = (content, label = 'image/png') =>
  part('name="photos"; filename="a.png"', content, `Content-Type: ${label}`)

t.test('fields are typed and files described', async (t) => {
  const form = new FormData()
  form.append('role', 'Zoë\r\n--')
  form.append('count', '3')
  form.append('tags', 'a')
  form.append('meta', new Blob(['{"size":2}'], { type: 'application/json' }))
  form.append('file', new Blob([new Uint8Array(100_000).fill(255)], { type: 'application/pdf' }), 'grüße.pdf')
  form.append('user[avatar]', new Blob(['ab'], { type: 'image/gif' }), 'me.gif')
  form.append('extra', 'x')
  const encoded = new Response(form)
  const options = post(encoded.headers.get('content-type'), Buffer.from(await encoded.arrayBuffer()))
  const file = { filename: 'grüße.pdf', content_type: 'application/pdf', size: 100_000 }
  const user = { avatar: { filename: 'me.gif', content_type: 'image/gif', size: 2 } }
  await passes(t, '/up', options, {
    body: { role: 'Zoë\r\n--', count: 3, tags: ['a'], meta: { size: 2 }, file, user, extra: 'x' },
  })
})

t.test('the habits of common clients pass', async (t) => {
  const names = {
    "name=file; filename=a.txt; filename*=utf-8''a.txt": 'a.txt',
    'name=file; filename="=?utf-8?B?w6kudHh0?="; filename*=utf-8\'\'%C3%A9.txt': 'é.txt',
    'filename="a.txt"; modification-date="Fri, 18 Dec 2026 00:00:00 GMT"; size=1; name="file"': 'a.txt',
    'name="file"; filename="a \\"b\\"; c.txt"': 'a "b"; c.txt',
    'name="file"': null,
  }
  for (const [disposition, filename] of Object.entries(names)) {
    await passes(t, '/up', of(part(disposition, 'x')), {
      body: { file: { filename, content_type: 'text/plain', size: 1 } },
    })
  }
  const java = part(
    'name="role"',
    'user',
    'Content-Type: text/plain; charset=ISO-8859-1',
    'Content-Transfer-Encoding: 8bit',
  )
  await passes(t, '/up', post('Multipart/Form-Data; charset=UTF-8; boundary="XX"', `\r\n${java}--XX--`), {
    body: { role: 'user' },
  })
  await passes(t, '/up', of(part('name="photos"; filename=""', '', 'Content-Type: application/octet-stream')))
  await passes(t, '/up', of(), { body: {} })
  await passes(t, '/up', of(photo('a'), photo('b', 'image/jpeg')))
  await passes(t, '/needs', of(part('name="file"; filename="a.png"', 'x')))
})

t.test('the schema holds for fields and files', async (t) => {
  const faults = {
    '/count': [part('name="count"', 'x')],
    '/meta/size': [part('name="meta"', '{"size":"2"}')],
    '/small': [part('name="small"; filename="a"', '12345')],
    '/photos': [photo('a', 'text/html')],
  }
  for (const [path, parts] of Object.entries(faults)) {
    t.equal((await refuses(t, 'invalid_request', '/up', of(...parts))).issues[0].path, path)
  }
  await refuses(t, 'invalid_request', '/up', of(photo('a'), photo('b'), photo('c')))
  await refuses(t, 'invalid_request', '/needs', of(role))
})

t.test('framing that parsers repair differently is refused', async (t) => {
  const hidden = part('name="role"', 'admin')
  const bodies = [
    `{"role":"admin"}\r\n${whole(role)}`,
    whole(role) + whole(hidden),
    whole(part('name="x"', `a\n${hidden}`)),
    whole(part('name="x"', `a${hidden}`)),
    whole(role).replaceAll('\r\n', '\n'),
    whole(role).replace('--XX', '--XX '),
  ]
  for (const body of bodies) await refuses(t, 'ambiguous_request', '/up', post(type, body))
  for (const rest of [
    'xboundary=YY; boundary=XX',
    "boundary=XX; boundary*=utf-8''YY",
    'boundary="XX,YY"',
    'boundary=XX; charset="boundary=YY"',
  ]) {
    const code = rest.includes('charset') ? 'unsupported_media_type' : 'ambiguous_request'
    await refuses(t, code, '/up', post(`multipart/form-data; ${rest}`, whole(role)))
  }
  await refuses(t, 'unsupported_media_type', '/up', post(`${type}; boundary=YY`, whole(role)))
  await refuses(t, 'invalid_request', '/up', post('multipart/form-data', whole(role)))
  for (const body of [role, 'role=user', '--XX\r\n--XX--'])
    await refuses(t, 'invalid_request', '/up', post(type, body))
})

t.test('parts that parsers name or decode differently are refused', async (t) => {
  const dispositions = [
    'name="x"; name="role"',
    'name="x"; name*=utf-8\'\'role',
    "name='role'",
    'name="ro\\le"',
    'name="%72ole"',
    'name="=?utf-8?Q?role?="',
    'name ="role"',
    'name="Role"',
    'name="role[]"',
    'name="_method"',
    'name="x";\r\n name="role"',
    'name="x"; filename="a; name=role"',
    'name="role"; filename="a"',
    'name="x"; filename=""',
    'name="file"; filename="a.png"; filename*=utf-8\'\'a.php',
    'name="file"; filename*=utf-8\'\'a.php',
    'name="file"; filename="a.ph\\p"',
    'filename="a"',
  ]
  for (const disposition of dispositions)
    await refuses(t, 'ambiguous_request', '/up', of(part(disposition, 'admin')))
  const headers = [
    'Content-Disposition: form-data; name="role"',
    'X-Note: Content-Disposition: form-data; name="role"',
    'Content-Transfer-Encoding: quoted-printable',
    'Content-Type: multipart/mixed; boundary=YY',
  ]
  for (const header of headers)
    await refuses(t, 'ambiguous_request', '/up', of(part('name="x"', '=61dmin', header)))
  await refuses(t, 'ambiguous_request', '/up', of(role, role))
  await refuses(
    t,
    'unsupported_media_type',
    '/up',
    of(part('name="role"', 'a', 'Content-Type: text/plain; charset=utf-16le')),
  )
  await refuses(t, 'unsupported_media_type', '/up', of(part('name="_charset_"', 'utf-7'), role))
})

t.test('limits', async (t) => {
  await refuses(t, 'too_large', '/up', of(part('name="file"; filename="a"', 'x'.repeat(200_000))))
  await refuses(
    t,
    'too_large',
    '/up',
    of(part('name="a"', 'x'.repeat(3000)), part('name="b"', 'x'.repeat(3000))),
  )
  await refuses(t, 'too_large', '/up', of(...Array(1001).fill(part('name="a"', ''))))
  await refuses(t, 'invalid_request', '/up', of(part('name="a"', '', `X-Pad: ${'x'.repeat(5000)}`)))
})
