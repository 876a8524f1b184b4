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
  | 'committees'
  | 'keys'
  | 'secrecy'
  | 'retirement'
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

/** Any other error is core's or the simulator's. */
export function asViolation(error: unknown): Violation {
  return error instanceof Violation
    ? error
    : new Violation('exception', String(error instanceof Error ? error.stack : error))
}
