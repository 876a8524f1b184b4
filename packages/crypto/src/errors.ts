/** The caller passed a size, count or position that makes no sense. */
export class InvalidParametersError extends Error {
  override readonly name = 'InvalidParametersError'
}

/** A key is malformed, or keys that should belong together do not. */
export class InvalidKeyError extends Error {
  override readonly name = 'InvalidKeyError'
}

/** This platform cannot run native blst, the portable BLS back end or the WebAssembly SIMD kernel. */
export class BackendUnavailableError extends Error {
  override readonly name = 'BackendUnavailableError'
}

export function requireInteger(name: string, value: number, least: number, most: number): void {
  if (Number.isInteger(value) && value >= least && value <= most) return
  const kind = typeof value
  const shown = kind === 'string' || kind === 'bigint' ? `the ${kind} ${value}` : String(value)
  throw new InvalidParametersError(`${name} must be an integer from ${least} to ${most}, but is ${shown}`)
}
