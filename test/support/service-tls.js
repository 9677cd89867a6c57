import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import https from 'node:https'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { tempFolder } from './files.js'
import { sendJson } from './http.js'
import { needs } from './process.js'

export const openssl = needs('openssl')

/** The paths of a new self-signed certificate for 127.0.0.1, and of its key. */
export function selfSigned(name, passphrase) {
  const folder = tempFolder()
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
  const args = [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-days', '2'],
    ...['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1', '-out', cert, '-keyout', key],
    ...(passphrase ? ['-passout', `pass:${passphrase}`] : ['-nodes']),
  ]
  execFileSync(openssl.path, args, { stdio: 'ignore' })
  return { cert, key }
}

/** An HTTPS server that asks for a client certificate. `clientName(request)` tells which it got. */
export async function startTlsServer(t, { cert, key }, handler) {
  const tls = {
    cert: readFileSync(cert),
    key: readFileSync(key),
    requestCert: true,
    rejectUnauthorized: false,
  }
  const server = https.createServer(tls, handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  t.teardown(() => new Promise((resolve) => server.close(resolve).closeAllConnections()))
  return { url: `https://127.0.0.1:${server.address().port}` }
}

export const clientName = (request) => request.socket.getPeerCertificate().subject?.CN

/** An OAuth2 token endpoint for the client `id` with the secret `s3:c&t`. Its tokens are `token-1` and so on. */
export async function startTokenServer(t, identity, lifetime = 3600) {
  const seen = []
  const { url } = await startTlsServer(t, identity, async (request, response) => {
    const { authorization, 'content-type': type } = request.headers
    seen.push({ authorization, type, form: Object.fromEntries(new URLSearchParams(await text(request))) })
    if (authorization !== `Basic ${btoa('id:s3:c&t')}`)
      return sendJson(response, { error: 'invalid_client' }, 401)
    sendJson(response, { access_token: `token-${seen.length}`, token_type: 'Bearer', expires_in: lifetime })
  })
  return {
    seen,
    oauth2: { token_url: `${url}/token`, client_id: 'id', client_secret: 's3:c&t', scopes: ['a', 'b'] },
  }
}
