// A misspelt option would be ignored in silence. It gets a warning and not an error, since programs pass extra keys.
import { warn } from './warn.js'

const CODE = 'DARE_UNKNOWN_OPTION'

/** How many letters must be added, dropped or changed to turn one word into the other. */
function distance(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, index) => index)
  for (let i = 0; i < from.length; i++) {
    let left = i + 1
    const rest = row.slice(1).map((above, j) => {
      left = Math.min(left + 1, above + 1, (row[j] ?? 0) + (from[i] === to[j] ? 0 : 1))
      return left
    })
    row = [i + 1, ...rest]
  }
  return row[to.length] ?? 0
}

function likelyMeant(key: string, known: string[]): string | undefined {
  const typed = key.toLowerCase().replace(/[_-]/g, '')
  const near = known.flatMap((name) => {
    const right = name.toLowerCase()
    const edits = distance(typed, right)
    const extended = typed.startsWith(right) || right.startsWith(typed)
    return extended || 2 * edits <= Math.min(typed.length, right.length) ? [{ name, edits }] : []
  })
  return near.sort((a, b) => a.edits - b.edits)[0]?.name
}

/**
 * Warns of each key of `options` that `place` does not read, once in the life of the process. `known` is a record so
 * that the compiler insists on every key of the type.
 */
export function warnOfUnknownOptions<T extends object>(
  place: string,
  options: T | undefined,
  known: Record<keyof T, true>
): void {
  if (options === undefined) return
  const names = Object.keys(known)
  const all = `Its options are: ${names.join(', ')}.`
  if (typeof options !== 'object' || Array.isArray(options) || options instanceof AbortSignal) {
    return warn(`${place} takes its options in an object, and ignores what it was given in its place. ${all}`, CODE)
  }
  for (const key in options) {
    if (names.includes(key) || options[key] === undefined) continue
    const shown = key.slice(0, 100)
    const meant = likelyMeant(shown, names)
    const hint = meant === undefined ? all : `Did you mean "${meant}"?`
    warn(`${place} ignores the unknown option ${JSON.stringify(shown)}. ${hint}`, CODE)
  }
}
