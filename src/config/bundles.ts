import { z } from 'zod'
import { httpUrl } from './values.js'

/** OPA's own keys for fetching and verifying bundles. */
export const bundleKeys = (_folder: string) => ({
  services: z.record(z.string(), z.strictObject({ url: httpUrl })).default({}),
})
