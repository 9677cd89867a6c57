import t from 'tap'
import { documentWith, startGateway } from '../support/gateway.js'
import { createIssuer } from '../support/tokens.js'

t.test('Swagger 2.0', async (t) => {
  const list = (name, collectionFormat) => ({
    name,
    in: 'query',
    type: 'array',
    items: { type: 'integer' },
    collectionFormat,
  })
  const { auth, bearer } = await createIssuer()
  const document = {
    swagger: '2.0',
    basePath: '/v1',
    securityDefinitions: { bearerAuth: { type: 'oauth2', flow: 'implicit' } },
    definitions: {
      Pet: { required: ['name'], properties: { name: { type: 'string', 'x-nullable': true } } },
    },
    parameters: { pet: { name: 'pet', in: 'body', required: true, schema: { $ref: '#/definitions/Pet' } } },
    paths: {
      '/pets': {
        get: {
          parameters: [list('csv'), list('multi', 'multi'), list('pipes', 'pipes'), list('tsv', 'tsv')],
        },
        post: { security: [{ bearerAuth: ['write'] }], parameters: [{ $ref: '#/parameters/pet' }] },
        put: {
          parameters: [
            { name: 'age', in: 'formData', type: 'integer', required: true },
            { ...list('ids'), in: 'formData' },
          ],
        },
      },
    },
  }
  const gateway = await startGateway(t, { document, config: { auth } })
  const listed = await gateway.event(
    await gateway.send('/v1/pets?csv=1,2&multi=3&multi=4&pipes=5|6&tsv=7%098'),
  )
  t.strictSame(listed.input.query, { csv: [1, 2], multi: [3, 4], pipes: [5, 6], tsv: [7, 8] })

  const post = async (json, scope) =>
    (await gateway.send('/v1/pets', { method: 'POST', json, headers: await bearer({ scope }) })).status
  t.same(
    [await post({ name: null }, 'write'), await post({}, 'write'), await post({ name: 'a' }, 'read')],
    [200, 400, 403],
  )

  const headers = { 'content-type': 'application/x-www-form-urlencoded' }
  const put = (body) => gateway.send('/v1/pets', { method: 'PUT', headers, body })
  t.strictSame((await gateway.event(await put('age=3&ids=1,2'))).input.body, { age: 3, ids: [1, 2] })
  t.equal((await put('ids=1')).status, 400)
})

t.test('OpenAPI 3.2', async (t) => {
  const $self = 'https://specs.example/api'
  const content = { 'application/json': { $ref: `${$self}#/components/mediaTypes/Filter` } }
  const gateway = await startGateway(t, {
    document: documentWith(
      {
        '/pets': {
          post: { requestBody: { content } },
          query: {},
          additionalOperations: { PURGE: { operationId: 'purge' } },
        },
      },
      { openapi: '3.2.0', $self, components: { mediaTypes: { Filter: { schema: { required: ['name'] } } } } },
    ),
  })
  const status = async (method, json) => (await gateway.send('/pets', { method, json })).status
  t.same(
    [await status('POST', { name: 'a' }), await status('POST', {}), await status('PURGE')],
    [200, 400, 200],
  )
  t.equal((await gateway.send('/pets')).headers.allow, 'POST, PURGE, QUERY')
})
