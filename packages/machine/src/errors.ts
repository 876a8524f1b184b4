/** `apply` or `query` threw, or returned what cannot be encoded. The state is as it was. */
export class CommandError extends Error {
  override readonly name = 'CommandError'
}

/** The definition cannot be used. The message names the field. */
export class InvalidMachineError extends Error {
  override readonly name = 'InvalidMachineError'
}

/** The members run a machine of another name. */
export class MachineMismatchError extends Error {
  override readonly name = 'MachineMismatchError'
}

/** This node's state differs from the one that a quorum has. It answers nothing until it has taken theirs. */
export class DivergedError extends Error {
  override readonly name = 'DivergedError'
}

/** So many members' states or answers differ that too few agree. */
export class NotDeterministicError extends Error {
  override readonly name = 'NotDeterministicError'
}

export const SUSPECTS =
  'Look in its functions for Math.random(), Date.now(), I/O, a variable outside the state, or code that differs between members. Put such values in the command instead.'

/** This client has used the id for another command. This one did not run. */
export class IdReusedError extends Error {
  override readonly name = 'IdReusedError'
}

/** The members keep as many results for this caller as they will. The command did not run. */
export class TooManyResultsError extends Error {
  override readonly name = 'TooManyResultsError'
}

/** The members do not accept the command's signature. It did not run. */
export class InvalidSignatureError extends Error {
  override readonly name = 'InvalidSignatureError'
}

/** `apply` or `query` has not returned in time, or has used the state after it returned. */
export class UnfinishedError extends Error {
  override readonly name = 'UnfinishedError'
}

/** Bytes that are not in the format that they should have. It never reaches an application. */
export class MalformedError extends Error {
  override readonly name = 'MalformedError'
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown))
}
