import { show } from '#platform'

/** A value, or a record given to `encode`, breaks its rule. */
export class RuleViolationError extends Error {
  override readonly name = 'RuleViolationError'

  constructor(
    readonly rule: string,
    /** The record at fault, from 0. For neighbours it is the later one, and for a total the last one. */
    readonly record: number,
    readonly constraint: string
  ) {
    super(`Record ${record} breaks the rule "${rule}": ${constraint}`)
  }
}

/** A rule is malformed, or cannot be proved soundly. */
export class InvalidRuleError extends Error {
  override readonly name = 'InvalidRuleError'
}

/** The caller passed a size, count or position that makes no sense. */
export class InvalidParametersError extends Error {
  override readonly name = 'InvalidParametersError'
}

/** The call was made, or was still waiting, after `close`. */
export class ProofsClosedError extends Error {
  override readonly name = 'ProofsClosedError'
}

/**
 * A worker thread or the WebAssembly module failed, for instance for lack of memory, and the next call starts afresh.
 * From `open`, one of their files is missing.
 */
export class EngineError extends Error {
  override readonly name = 'EngineError'
}

export function isBetween(value: number, least: number, most: number): boolean {
  return Number.isInteger(value) && value >= least && value <= most
}

export function requireBetween(name: string, value: number, least: number, most: number): void {
  if (isBetween(value, least, most)) return
  throw new InvalidParametersError(`${name} is ${show(value)}, and must be an integer from ${least} to ${most}`)
}

export function requireObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null) throw new InvalidParametersError(`${name} must be an object`)
}

export function requireBytes(name: string, value: unknown): void {
  if (!(value instanceof Uint8Array)) throw new InvalidParametersError(`${name} must be a Uint8Array`)
}
