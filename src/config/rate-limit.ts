import { z } from 'zod'
import { duration } from './values.js'

const allowance = z.strictObject({ requests: z.int().positive(), per: duration })

export const rateLimitSchema = z.strictObject({
  anonymous: allowance.optional(),
  verified: allowance.optional(),
  redis: z.string().optional(),
})

export const operationRateLimitSchema = rateLimitSchema.omit({ redis: true })
