import { z } from 'zod'
import { locationFrom } from './values.js'

/** How to verify each of the document's security schemes. */
export const authSchema = (folder: string) =>
  z.record(
    z.string(),
    z.discriminatedUnion('type', [
      z.strictObject({
        type: z.literal('jwt'),
        issuer: z.string(),
        audience: z.string(),
        jwks: locationFrom(folder),
      }),
      z.strictObject({ type: z.literal('header'), name: z.string() }),
    ]),
  )
