import { z } from 'zod'
import { pathFrom } from './values.js'

/** OPA's own keys for decision logs and status reports, with our additions. */
export const reportingKeys = (folder: string) => ({
  decision_logs: z.strictObject({ file: pathFrom(folder).optional() }).prefault({}),
  labels: z.record(z.string(), z.string()).default({}),
})
