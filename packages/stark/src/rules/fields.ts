import { show } from '#platform'
import { InvalidRuleError, isBetween } from '../errors.js'
import { warnOfUnknownKeys } from '../warnings.js'
import type { Field, OpaqueField, UintField } from './definition.js'
import { requireOnly } from './options.js'

/** The widest integer that both a JavaScript number and one cell of the proof's field hold. */
const MAX_UINT_BYTES = 6
export const MAX_RECORD_BYTES = 4096

export type Fields = Readonly<Record<string, Field>>

/** One record: a number for each `uint`, and bytes for each `opaque`. */
export type RecordOf<F extends Fields> = { -readonly [Name in keyof F]: ValueOf<F[Name]> }
type ValueOf<F extends Field> = F extends UintField ? number : Uint8Array

/** A little-endian unsigned integer of 1 to 6 bytes, from `min` to `max` inclusive. */
export function uint(bytes: number, range?: { min?: number; max?: number }): UintField
export function uint(bytes: number, range: { min?: number; max?: number } = {}, surplus?: unknown): UintField {
  warnOfUnknownKeys('A third argument of uint', surplus, [])
  requireOnly("A uint's range", range, ['min', 'max'])
  const { min = 0, max = 256 ** bytes - 1 } = range
  if (!isBetween(bytes, 1, MAX_UINT_BYTES)) {
    throw new InvalidRuleError(
      `A uint has 1 to ${MAX_UINT_BYTES} bytes, not ${show(bytes)}. Split a wider number in two, or make it opaque`
    )
  }
  if (!isBetween(max, 0, 256 ** bytes - 1) || !isBetween(min, 0, max)) {
    throw new InvalidRuleError(`${show(min)} to ${show(max)} is not a range of integers that fit in ${bytes} bytes`)
  }
  return { type: 'uint', bytes, min, max }
}

/** Bytes that the rule does not read. */
export function opaque(bytes: number): OpaqueField
export function opaque(bytes: number, surplus?: unknown): OpaqueField {
  warnOfUnknownKeys('opaque', surplus, [])
  if (!isBetween(bytes, 1, MAX_RECORD_BYTES)) {
    throw new InvalidRuleError(`An opaque field has 1 to ${MAX_RECORD_BYTES} bytes, not ${show(bytes)}`)
  }
  return { type: 'opaque', bytes }
}

/** Whether some bytes of this field's width are not a valid value of it. */
export function isNarrowed(field: Field): field is UintField {
  return field.type === 'uint' && (field.min > 0 || field.max < 256 ** field.bytes - 1)
}
