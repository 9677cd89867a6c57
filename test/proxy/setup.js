import { documentWith } from '../support/gateway.js'

const parameters = [{ name: 'name', in: 'path', required: true, schema: { type: 'string' } }]
export const requestBody = { content: { 'application/octet-stream': {} } }

/** `GET /{name}` is `read`, and `POST /{name}` is `upload`, whose body streams. */
export const anyName = (paths = {}, rest = {}) =>
  documentWith(
    {
      '/{name}': { parameters, get: { operationId: 'read' }, post: { operationId: 'upload', requestBody } },
      ...paths,
    },
    rest,
  )

export const binary = { 'content-type': 'application/octet-stream' }
export const binaryLine = 'Content-Type: application/octet-stream'

/** A policy whose decision is the JSON in the request's `x-decision` header, and otherwise allows. */
export const obedient = `package httpapi.authz

default decision := true

decision := json.unmarshal(input.headers["x-decision"])
`

export const obeying = { entrypoint: 'httpapi/authz/decision' }

export const deciding = (decision) => ({ 'x-decision': JSON.stringify({ allow: true, ...decision }) })
