// A misspelt or misplaced option would silently drop a constraint, so a rule's options are read strictly.
import { InvalidRuleError } from '../errors.js'

export function entriesOf<T>(what: string, labelled: Readonly<Record<string, T>>): [string, T][] {
  const given: unknown = labelled
  if (typeof given === 'object' && given !== null && Object.getPrototypeOf(given) === Object.prototype) {
    return Object.entries(labelled)
  }
  throw new InvalidRuleError(`${what} must give a plain object, with a name for each entry`)
}

export function requireOnly(what: string, given: unknown, known: string[]): void {
  const takes = `takes only ${known.join(', ')}`
  if (typeof given !== 'object' || given === null) throw new InvalidRuleError(`${what} must be an object, and ${takes}`)
  const unknown = Object.keys(given).find((key) => !known.includes(key))
  if (unknown !== undefined) throw new InvalidRuleError(`${what} has "${unknown}", but ${takes}`)
}
