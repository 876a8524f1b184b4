/** The options describe no run. */
export class InvalidOptionsError extends Error {
  override readonly name = 'InvalidOptionsError'
}

export type Check =
  | 'agreement'
  | 'validity'
  | 'exactly-once'
  | 'termination'
  | 'promptness'
  | 'signing'
  | 'blame'
  | 'memory'
  | 'checkpoints'
  | 'sync'
  | 'pacing'
  | 'bytes'
  | 'exception'

/** Ends a run in which a check has failed. */
export class Violation extends Error {
  override readonly name = 'Violation'

  constructor(
    readonly check: Check,
    message: string
  ) {
    super(message)
  }
}
