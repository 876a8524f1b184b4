// A misspelt option would be ignored in silence. It gets a warning and not an error, since programs pass extra keys.

/** Bounds the memory of a program that passes ever new keys. */
const MAX_WARNINGS = 1000

const warned = new Set<string>()

function warnOnce(message: string): void {
  if (warned.has(message) || warned.size >= MAX_WARNINGS) return
  warned.add(message)
  const { process: node } = globalThis as { process?: { emitWarning?(text: string, options: object): void } }
  if (node?.emitWarning === undefined) console.warn(`[DARE_UNKNOWN_OPTION] ${message}`)
  else node.emitWarning(message, { code: 'DARE_UNKNOWN_OPTION' })
}

/** `known` is a record so that the compiler insists on every key of the type. */
export function checkKeys<T extends object>(place: string, options: T, known: Record<keyof T, true>): void {
  const list = (): string => `Its options are: ${Object.keys(known).join(', ')}.`
  if (options instanceof AbortSignal) return warnOnce(`${place} takes a signal as { signal }, and ignores a bare one.`)
  for (const key in options) {
    if (key in known || options[key] === undefined) continue
    warnOnce(`${place} ignores the unknown option ${JSON.stringify(key.slice(0, 100))}. ${list()}`)
  }
}

/** For a call whose only option is `signal`. */
export function signalOf(place: string, options: { signal?: AbortSignal } = {}): AbortSignal | undefined {
  checkKeys(place, options, { signal: true })
  return options.signal
}

/** Names the type of what is not a number, so that '1' is not mistaken for 1. */
export function shown(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 100))}`
  if (typeof value === 'bigint') return `the bigint ${value}`
  return typeof value === 'object' && value !== null ? 'an object' : String(value)
}
