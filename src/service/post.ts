import { describeError } from '../fault.js'
import type { Service, ServiceRequest } from './types.js'

export class StatusError extends Error {
  constructor(
    url: string,
    readonly status: number,
  ) {
    super(`${url} answered ${status}`)
  }
}

/** Delivers a report. Anything but a 2xx throws. */
export async function post(service: Service, request: Omit<ServiceRequest, 'method'>): Promise<void> {
  const { statusCode, body } = await service.request({ ...request, method: 'POST' }).catch((error) => {
    throw new Error(`${service.url} cannot be reached: ${describeError(error)}`)
  })
  await body.dump()
  if (statusCode < 200 || statusCode > 299) throw new StatusError(service.url, statusCode)
}
