// Checks what a program passes. Each refusal shows the value with its type, so that '1' is not mistaken for 1.
import type { ReadOptions } from './api.js'
import { InvalidOptionError } from './errors.js'
import { warnOfUnknownOptions } from './unknown-options.js'

/** The type alone, for what may be large or private: `a string`, `an ArrayBuffer`, `undefined`. */
export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value)
  const kind = typeof value === 'object' ? (value as { constructor?: { name?: unknown } }).constructor?.name : undefined
  const name = typeof kind === 'string' && kind !== '' && kind !== 'Object' ? kind : typeof value
  return `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`
}

/** A value as a message should show it: `5`, `the string "5"`, `a Promise`. It never shows what an object holds. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 100))}`
  if (typeof value === 'bigint') return `the bigint ${value}`
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : kindOf(value)
}

export function positive(name: string, value: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= 1 && value <= max) return value
  throw new InvalidOptionError(`${name} must be a whole number from 1 to ${max}, not ${describe(value)}`)
}

/** It goes by shape, so that a signal of another realm or library passes. */
export function checkSignal(signal: unknown): void {
  if (signal === undefined || signal === null) return
  if (typeof (signal as Partial<AbortSignal>).throwIfAborted === 'function') return
  throw new InvalidOptionError(`signal must be an AbortSignal, not ${describe(signal)}`)
}

/** For a call whose only option is `signal`. */
export function checkCallOptions(place: string, options: { signal?: AbortSignal }): void {
  warnOfUnknownOptions(place, options, { signal: true })
  checkSignal(options.signal)
}

export function checkReadOptions(place: string, options: ReadOptions): void {
  warnOfUnknownOptions(place, options, { from: true, to: true, signal: true })
  const { from = 1, to = Infinity, signal } = options
  if (!Number.isSafeInteger(from) || from < 1) {
    throw new InvalidOptionError(`from must be a height, and heights start at 1; it is ${describe(from)}`)
  }
  if (to !== Infinity && !Number.isSafeInteger(to)) {
    throw new InvalidOptionError(`to must be a height, not ${describe(to)}`)
  }
  checkSignal(signal)
}
