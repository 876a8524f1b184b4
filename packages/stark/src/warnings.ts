// For what is probably a mistake, but must not stop a program that runs with it.
import { emitWarning } from '#platform'

/** Bounds the memory of a program that gives ever new causes. */
const MAX_WARNINGS = 1000
const CODE = 'DARE_UNKNOWN_OPTION'
const warned = new Set<string>()

/** Says each thing once. */
export function warn(code: string, message: string): void {
  if (warned.size < MAX_WARNINGS && !warned.has(message)) {
    warned.add(message)
    emitWarning(message, code)
  }
}

export function warnOfUnknownKeys(place: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null) return
  const takes = known.length === 0 ? 'It takes none.' : `Its options are: ${known.join(', ')}.`
  if (options instanceof AbortSignal) warn(CODE, `${place} ignores a signal that is not in an object. ${takes}`)
  for (const [key, value] of Object.entries(options)) {
    if (known.includes(key) || value === undefined) continue
    warn(CODE, `${place} ignores the unknown option ${JSON.stringify(key.slice(0, 100))}. ${takes}`)
  }
}
