/** The command line cannot be used as typed. */
export class UsageError extends Error {
  override readonly name = 'UsageError'
}

/** A file cannot be read, written or understood. The message names it. */
export class FileError extends Error {
  override readonly name = 'FileError'
}

/** `--timeout` has passed. */
export class TimeoutError extends Error {
  override readonly name = 'TimeoutError'
}

export function toError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown))
}

export function errorCode(thrown: unknown): unknown {
  return thrown instanceof Error && 'code' in thrown ? thrown.code : undefined
}
