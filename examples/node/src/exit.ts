// How a failure reaches the user, and the exit code that a script sees. docs/cli.md lists the codes.
import { toError } from './errors.js'
import { remark } from './output.js'

const EXIT_CODES = new Map([
  ['UsageError', 2],
  ['NotRunningError', 3],
  ['StoppedError', 3],
  ['TimeoutError', 4],
  ['InvalidCertificateError', 5],
  ['StoreDamagedError', 6],
  ['StoreMissingError', 6],
  // What a shell reports for a command that a closed pipe has ended.
  ['OutputClosedError', 141]
])

/** Reports a failure, and lets the command go on. The first one sets the exit code. */
export function fail(thrown: unknown): void {
  const { name, message } = toError(thrown)
  remark(`dare: ${name}: ${message}`)
  process.exitCode ??= EXIT_CODES.get(name) ?? 1
}
