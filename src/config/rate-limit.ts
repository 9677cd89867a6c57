import { z } from 'zod'
import { duration } from './values.js'

const period = duration.refine((ms) => ms > 0, 'expected more than 0s')

const allowance = z.strictObject({ requests: z.int().positive(), per: period })

export type Allowance = z.output<typeof allowance>

const allowances = {
  anonymous: allowance.optional().describe('For each address: anonymous callers and failed authentications.'),
  verified: allowance.optional().describe('For each user.'),
}

export const rateLimitSchema = z.strictObject({
  ...allowances,
  ipv6_prefix: z.int().min(16).max(128).default(64).describe('The IPv6 network that counts as one address.'),
  redis: z
    .string()
    .refine(
      (url) => /^rediss?:\/\/./.test(url) && URL.canParse(url),
      'expected a URL such as redis://host:6379',
    )
    .optional()
    .describe('Share the counts between replicas.'),
  redis_prefix: z.string().default('opagate:').describe('Gateways with the same prefix share allowances.'),
  redis_timeout: period.prefault('500ms').describe('How long Redis may take before local counts are used.'),
})

export type RateLimitSettings = z.output<typeof rateLimitSchema>

export const operationRateLimitSchema = z.union([z.strictObject(allowances), z.literal(false)], {
  error: 'expected `anonymous` or `verified` allowances, or false',
})
