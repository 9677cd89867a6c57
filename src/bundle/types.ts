/** One bundle's state, under the names that OPA's status reports use. Times are RFC 3339. */
export interface BundleStatus {
  name: string
  active_revision?: string
  type?: 'snapshot'
  size?: number
  last_request?: string
  last_successful_request?: string
  last_successful_download?: string
  last_successful_activation?: string
  code?: 'bundle_error'
  message?: string
  http_code?: number
  /** The key that verified the active revision. Ours alone: left out of reports to a status service. */
  verified_by?: string
}

/** Keeps the gateway supplied with the newest good policy. */
export interface PolicySource {
  /** Looks for a new revision now. Never rejects: a failure shows in the log and in `status`. */
  reload(): Promise<void>
  status(): Readonly<Record<string, BundleStatus>>
  close(): Promise<void>
}
