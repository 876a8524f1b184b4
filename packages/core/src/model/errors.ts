/** The cluster's settings cannot work. */
export class InvalidSettingsError extends Error {
  override readonly name = 'InvalidSettingsError'
}

/** A change of members cannot be approved. */
export class InvalidPlanError extends Error {
  override readonly name = 'InvalidPlanError'
}

/** Bytes from a peer are not a message of this version. */
export class MalformedMessageError extends Error {
  override readonly name = 'MalformedMessageError'
}

/** A stored record is missing, damaged or of an unknown version. */
export class DamagedRecordError extends Error {
  override readonly name = 'DamagedRecordError'
}
