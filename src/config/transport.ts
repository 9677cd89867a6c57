import { z } from 'zod'
import { duration, pathFrom } from './values.js'

/** The keys that shape connections, on both sides of the gateway. */
export const transportKeys = (folder: string) => ({
  tls: z
    .strictObject({ cert: pathFrom(folder), key: pathFrom(folder), client_ca: pathFrom(folder).optional() })
    .optional()
    .describe('Serve HTTPS. With `client_ca`, ask clients for a certificate.'),
  upstream_tls: z
    .strictObject({
      ca: pathFrom(folder).optional(),
      cert: pathFrom(folder).optional(),
      key: pathFrom(folder).optional(),
    })
    .optional()
    .describe('The CA and client certificate for an HTTPS upstream.'),
  timeout: duration.prefault('60s').describe('How long the upstream may stay silent.'),
})
