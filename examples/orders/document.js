import { fileURLToPath } from 'node:url'
import swaggerJsdoc from 'swagger-jsdoc'

const cents = { type: 'integer', minimum: 1, description: 'In cents' }
const item = { type: 'string', minLength: 1, maxLength: 200 }

/** The API's OpenAPI document: these shared parts, and the comments in routes.js. */
export const document = swaggerJsdoc({
  apis: [fileURLToPath(new URL('routes.js', import.meta.url))],
  failOnErrors: true,
  definition: {
    openapi: '3.0.3',
    info: { title: 'Orders', version: '1.0.0' },
    components: {
      securitySchemes: { bearerAuth: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' } },
      parameters: {
        tenant: { name: 'tenant', in: 'path', required: true, schema: { type: 'string' }, example: 'acme' },
      },
      responses: {
        Orders: {
          description: 'The orders',
          content: {
            'application/json': {
              schema: {
                type: 'object',
                required: ['orders'],
                properties: { orders: { type: 'array', items: { $ref: '#/components/schemas/Order' } } },
              },
            },
          },
        },
      },
      schemas: {
        Order: {
          type: 'object',
          required: ['id', 'tenant', 'customer', 'item', 'amount'],
          properties: {
            id: { type: 'integer' },
            tenant: { type: 'string' },
            customer: { type: 'string' },
            item,
            amount: cents,
            cost: { ...cents, description: 'What the tenant paid for the item, in cents' },
          },
        },
        NewOrder: {
          type: 'object',
          required: ['item', 'amount'],
          additionalProperties: false,
          properties: { item, amount: cents },
          example: { item: 'Magnet', amount: 1900 },
        },
        Refund: {
          type: 'object',
          required: ['order', 'amount'],
          additionalProperties: false,
          properties: { order: { type: 'integer' }, amount: cents },
          example: { order: 1, amount: 1200 },
        },
      },
    },
  },
})
