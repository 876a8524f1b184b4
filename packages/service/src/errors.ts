/** The cluster, or the options of `createCluster`, cannot be used. The message names the field. */
export class InvalidClusterError extends Error {
  override readonly name = 'InvalidClusterError'
}

/** The share is malformed, or is not this node's share in this cluster. */
export class InvalidShareError extends Error {
  override readonly name = 'InvalidShareError'
}

/** An option or an argument cannot be used. */
export class InvalidOptionError extends Error {
  override readonly name = 'InvalidOptionError'
}

/** The certificate does not prove that this cluster decided this value. */
export class InvalidCertificateError extends Error {
  override readonly name = 'InvalidCertificateError'
}

/** `validate` or the cluster's rule refused the value. It was not decided. */
export class InvalidValueError extends Error {
  override readonly name = 'InvalidValueError'
}

export class ValueTooLargeError extends Error {
  override readonly name = 'ValueTooLargeError'
}

/** The prover failed on a valid value, as for lack of memory. The value was not decided. */
export class ProvingError extends Error {
  override readonly name = 'ProvingError'
}

/** Too much is waiting to be decided. The value was not taken, and can be proposed again. */
export class QueueFullError extends Error {
  override readonly name = 'QueueFullError'
}

/** The service is not running. A proposal that was pending when it stopped may still be decided. */
export class StoppedError extends Error {
  override readonly name = 'StoppedError'
}

/** Only a member of the current committee, with its share, can propose or approve. */
export class NotAMemberError extends Error {
  override readonly name = 'NotAMemberError'
}

/** A change of members cannot be approved, and nothing was. The message names the mistake. */
export class InvalidPlanError extends Error {
  override readonly name = 'InvalidPlanError'
}

/** No member answers this observer. */
export class NotServedError extends Error {
  override readonly name = 'NotServedError'
}

/** The height is no longer kept. */
export class PrunedError extends Error {
  override readonly name = 'PrunedError'
}

/** The member skipped, or was retired without seeing, the height at which the value was on offer. It may have been decided there, and will be nowhere else. */
export class OutcomeUnknownError extends Error {
  override readonly name = 'OutcomeUnknownError'
}

/** The members' checkpoints are of another application than this node's. */
export class ApplicationMismatchError extends Error {
  override readonly name = 'ApplicationMismatchError'
}

/** Another process has the store open. */
export class StoreLockedError extends Error {
  override readonly name = 'StoreLockedError'
}

/** The store belongs to another cluster or node, or has an unknown version. */
export class StoreMismatchError extends Error {
  override readonly name = 'StoreMismatchError'
}

/** The store is absent, or has lost some of its files. */
export class StoreMissingError extends Error {
  override readonly name = 'StoreMissingError'
}

/** Something that was stored is lost or has changed. */
export class StoreDamagedError extends Error {
  override readonly name = 'StoreDamagedError'
}

/** A write failed. Nothing that depends on it leaves the node until it succeeds. */
export class StoreWriteError extends Error {
  override readonly name = 'StoreWriteError'
}

/** Another member runs with a different cluster file. */
export class ClusterMismatchError extends Error {
  override readonly name = 'ClusterMismatchError'
}

/** Another member's software has no version of the messages in common with this one's. The message says who must upgrade. */
export class VersionMismatchError extends Error {
  override readonly name = 'VersionMismatchError'
}

/** Too few members have been connected for a while. Proposals wait, and the message gives the cause for each member. */
export class NoQuorumError extends Error {
  override readonly name = 'NoQuorumError'
}

/** One member's key runs in two places, as when a copy of its folder was started. */
export class DuplicateKeyError extends Error {
  override readonly name = 'DuplicateKeyError'
}

/** A sentence about 85 absent members would help nobody. */
const MAX_CAUSES = 8

/** Says why each of some members is of no use. Peer ids at the end of addresses only make that harder to read. */
export function listCauses(causes: ReadonlyArray<readonly [member: number, cause: Error | undefined]>): string {
  const named = causes
    .slice(0, MAX_CAUSES)
    .map(([member, cause]) => `Member ${member}: ${cause?.message.replace(/\/p2p\/\w+|\.$/g, '') ?? 'no answer yet'}.`)
  if (causes.length > MAX_CAUSES) named.push(`And ${causes.length - MAX_CAUSES} more.`)
  return named.join(' ')
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown))
}

export function errorCode(thrown: unknown): unknown {
  return thrown instanceof Error && 'code' in thrown ? thrown.code : undefined
}
