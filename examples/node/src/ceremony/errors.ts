/** Members were started with different lists or settings. */
export class CeremonyMismatchError extends Error {
  override readonly name = 'CeremonyMismatchError'
}

/** This member saw for itself that another broke the protocol, or checked the proof. */
export class CheatingMemberError extends Error {
  override readonly name = 'CheatingMemberError'
}

/** Another member stopped the ceremony, for a reason that this one cannot check. */
export class CeremonyStoppedError extends Error {
  override readonly name = 'CeremonyStoppedError'
}

/** The ceremony timed out, or was interrupted, while members were still awaited. */
export class AbsentMemberError extends Error {
  override readonly name = 'AbsentMemberError'
}
