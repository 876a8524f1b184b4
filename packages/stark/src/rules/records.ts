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

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
}

export function encodeRecords({ name, fields, recordBytes }: Definition, records: readonly AnyRecord[]): Uint8Array {
  const list: unknown = records
  if (!Array.isArray(list)) throw new InvalidParametersError('The records must be an array')
  const value = new Uint8Array(records.length * recordBytes)
  const buffer = bufferOf(value)
  for (let index = 0; index < records.length; index++) {
    for (const field of fields) {
      const given = records[index]?.[field.name]
      const at = index * recordBytes + field.offset
      if (field.type === 'opaque' && given instanceof Uint8Array && given.length <= field.bytes) {
        value.set(given, at)
      } else if (field.type === 'uint' && typeof given === 'number' && isBetween(given, 0, 256 ** field.bytes - 1)) {
        buffer.writeUIntLE(given, at, field.bytes)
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
  const buffer = bufferOf(value)
  return Array.from({ length }, (_, index) => {
    const record: AnyRecord = {}
    for (const { name, type, offset, bytes } of definition.fields) {
      const at = index * definition.recordBytes + offset
      record[name] = type === 'uint' ? buffer.readUIntLE(at, bytes) : new Uint8Array(value.subarray(at, at + bytes))
    }
    return record
  })
}
