import type { Dispatcher } from 'undici'

export interface ServiceRequest {
  readonly method: 'GET' | 'POST'
  /** Joined to the service's URL. */
  readonly resource: string
  readonly headers?: Readonly<Record<string, string>>
  readonly body?: string | Uint8Array
  /** Replaces the service's `response_header_timeout_seconds`, for long polling. */
  readonly headersTimeoutMs?: number
  readonly signal?: AbortSignal
}

/** One entry of `services`: a bundle server, a log collector or a status endpoint, with its credentials. */
export interface Service {
  readonly name: string
  readonly url: string
  /** Resolves for any status. The caller must read or dump the body. */
  request(request: ServiceRequest): Promise<Dispatcher.ResponseData>
  close(): Promise<void>
}
