import { warn } from '#platform'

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

const warned = new Set<string>()

/** A misspelt option gets a warning, once, and not an error: programs pass extra keys. */
export function warnOfUnknownOptions(place: string, options: object, known: readonly string[]): void {
  const ignored =
    typeof options === 'object'
      ? Object.entries(options).flatMap(([key, value]) =>
          known.includes(key) || value === undefined ? [] : `the unknown option ${JSON.stringify(key)}`
        )
      : [`the ${typeof options} that stands in place of an object`]
  for (const text of ignored.map((what) => `${place} ignores ${what}. Its options are: ${known.join(', ')}.`)) {
    if (!warned.has(text)) warn(text, 'DARE_UNKNOWN_OPTION')
    warned.add(text)
  }
}
