import { emitWarning } from '#platform'

/** Bounds the memory of a program that earns ever new warnings. */
const MAX_WARNINGS = 1000

const given = new Set<string>()

/** Tells of a likely mistake that does not stop the work. Each text is given once in the life of the process. */
export function warn(message: string, code: `DARE_${string}`): void {
  if (given.has(message) || given.size >= MAX_WARNINGS) return
  given.add(message)
  emitWarning(message, code)
}
