// A value is its records end to end, and a record is its fields in order, with nothing between them.
import { InvalidParametersError, isBetween, requireBytes, RuleViolationError } from '../errors.js'
import type { Definition } from './definition.js'

export type AnyRecord = Record<string, number | Uint8Array>

export function countRecords({ name, recordBytes }: Definition, value: Uint8Array): number {
  requireBytes('The value', value)
  const count = Math.floor(value.length / recordBytes)
  const rest = value.length % recordBytes
  if (rest > 0) throw new RuleViolationError(name, count, `a record has ${recordBytes} bytes, but this one has ${rest}`)
  return count
}

/** Little-endian, and of up to 6 bytes. */
export function readUint(value: Uint8Array, at: number, bytes: number): number {
  let uint = 0
  for (let index = at + bytes - 1; index >= at; index--) uint = uint * 256 + (value[index] ?? 0)
  return uint
}

function writeUint(value: Uint8Array, at: number, bytes: number, uint: number): void {
  for (let index = at, rest = uint; index < at + bytes; index++, rest = Math.floor(rest / 256))
    value[index] = rest % 256
}

export function encodeRecords({ name, fields, recordBytes }: Definition, records: readonly AnyRecord[]): Uint8Array {
  const list: unknown = records
  if (!Array.isArray(list)) throw new InvalidParametersError('The records must be an array')
  const value = new Uint8Array(records.length * recordBytes)
  for (let index = 0; index < records.length; index++) {
    for (const field of fields) {
      const given = records[index]?.[field.name]
      const at = index * recordBytes + field.offset
      if (field.type === 'opaque' && given instanceof Uint8Array && given.length <= field.bytes) {
        value.set(given, at)
      } else if (field.type === 'uint' && typeof given === 'number' && isBetween(given, 0, 256 ** field.bytes - 1)) {
        writeUint(value, at, field.bytes, given)
      } else {
        const type = field.type === 'uint' ? 'an unsigned integer' : 'a Uint8Array'
        throw new RuleViolationError(name, index, `${field.name} must be ${type} of at most ${field.bytes} bytes`)
      }
    }
  }
  return value
}

export function decodeRecords(definition: Definition, value: Uint8Array): AnyRecord[] {
  const length = countRecords(definition, value)
  return Array.from({ length }, (_, index) => {
    const record: AnyRecord = {}
    for (const { name, type, offset, bytes } of definition.fields) {
      const at = index * definition.recordBytes + offset
      record[name] = type === 'uint' ? readUint(value, at, bytes) : new Uint8Array(value.subarray(at, at + bytes))
    }
    return record
  })
}
