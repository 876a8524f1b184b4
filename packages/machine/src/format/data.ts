// Plain data in DAG-CBOR. Each value has one encoding, and comes back as it went in. The library alone promises neither.
// Refusals can end up in the replicated state, so their texts hold nothing that depends on the runtime.
import { equals } from '#platform'
import { InvalidValueError, ValueTooLargeError } from '@dare-consensus/service'
import { decode, encode, encodeOptions } from '@ipld/dag-cbor'
import { encodeInto } from 'cborg'
import { MalformedError } from '../errors.js'
import { EMPTY, isWellFormed } from './bytes.js'
import { MAX_DATA_BYTES, MAX_DEPTH } from './limits.js'

/** No encoding is longer than this many times what an inspection counts. A number counts as 1, and may take 9. */
const MAX_EXPANSION = 9
const SLAB_BYTES = 16 * 2 ** 10
const MAX_SMALL_BYTES = 4 * 2 ** 10

let slab = { bytes: EMPTY, used: 0 }

/** Small encodings share a buffer, since making and collecting one for each costs more than the encoding. */
function encodeSmall(value: unknown, maxBytes: number): Uint8Array {
  if (slab.used + maxBytes > slab.bytes.length) slab = { bytes: new Uint8Array(SLAB_BYTES), used: 0 }
  const own = slab
  const start = own.used
  // A getter in the value may encode something too.
  const end = (own.used += maxBytes)
  const { written } = encodeInto(value, own.bytes.subarray(start, end), encodeOptions)
  if (own.used === end) own.used = start + written
  return own.bytes.subarray(start, start + written)
}

class Flaw {
  path = ''

  constructor(
    readonly what: string,
    readonly advice = 'Use only null, booleans, finite numbers, strings, Uint8Arrays, arrays and plain objects.'
  ) {}

  under(key: string | number): this {
    this.path = (typeof key === 'number' ? `[${key}]` : `.${key.slice(0, 40)}`) + this.path
    return this
  }
}

/** Looks for what is not plain data. It counts as it goes, since a few shared arrays can stand for terabytes. */
class Inspection {
  leastBytes = 0

  flawIn(value: unknown, depth: number): Flaw | undefined {
    this.leastBytes += typeof value === 'string' || value instanceof Uint8Array ? value.length + 1 : 1
    if (this.leastBytes > MAX_DATA_BYTES) return new Flaw('too much')
    if (typeof value === 'string') return isWellFormed(value) ? undefined : new Flaw('a string with a lone surrogate')
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return new Flaw('-0, which would come back as 0')
      return Number.isFinite(value) ? undefined : new Flaw(String(value))
    }
    if (typeof value === 'boolean' || value === null || value instanceof Uint8Array) return undefined
    if (typeof value !== 'object') return new Flaw(value === undefined ? 'undefined' : `a ${typeof value}`)
    if (depth === MAX_DEPTH) return new Flaw(`more than ${MAX_DEPTH} levels, or a cycle`)
    return Array.isArray(value) ? this.#flawInArray(value, depth) : this.#flawInObject(value, depth)
  }

  #flawInArray(items: unknown[], depth: number): Flaw | undefined {
    for (let index = 0; index < items.length; index++) {
      const flaw = this.flawIn(items[index], depth + 1)
      if (flaw !== undefined) return flaw.under(index)
    }
    return Object.keys(items).length === items.length ? undefined : new Flaw('an array with named properties')
  }

  #flawInObject(object: object, depth: number): Flaw | undefined {
    const prototype: unknown = Object.getPrototypeOf(object)
    if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
      if (object instanceof Promise) return new Flaw('an instance of Promise', 'An await is missing.')
      if (Symbol.asyncIterator in object) return new Flaw('an async iterable', 'Collect its items with for await.')
      const known = [Date, Map, Set, RegExp, Error].find((type) => object instanceof type)
      return new Flaw(`an instance of ${known?.name ?? 'a class'}`)
    }
    if (Object.getOwnPropertySymbols(object).length > 0) return new Flaw('an object with a symbol as a key')
    const fields = object as Record<string, unknown>
    if ((fields['/'] ?? undefined) !== undefined && fields['/'] === fields.bytes) {
      return new Flaw('an object whose "/" equals its "bytes", which IPLD takes for a link')
    }
    for (const key of Object.keys(fields)) {
      const flaw = this.flawIn(key, depth) ?? this.flawIn(fields[key], depth + 1)
      if (flaw !== undefined) return flaw.under(key)
    }
    return undefined
  }
}

/**
 * @param subject begins the error's sentence, as in "The command"
 * @throws InvalidValueError, ValueTooLargeError
 */
export function encodeData(subject: string, value: unknown): Uint8Array {
  const inspection = new Inspection()
  const flaw = inspection.flawIn(value, 0)
  if (flaw === undefined) {
    const maxBytes = MAX_EXPANSION * inspection.leastBytes
    const bytes = maxBytes <= MAX_SMALL_BYTES ? encodeSmall(value, maxBytes) : encode(value)
    if (bytes.length <= MAX_DATA_BYTES) return bytes
  } else if (inspection.leastBytes <= MAX_DATA_BYTES) {
    const where = flaw.path === '' ? `is ${flaw.what}` : `has ${flaw.what} at ${flaw.path.slice(0, 100)}`
    throw new InvalidValueError(`${subject} ${where}. ${flaw.advice}`)
  }
  throw new ValueTooLargeError(`${subject} takes more than ${MAX_DATA_BYTES} bytes, which is the limit`)
}

/** For requests and results, which may be undefined. That takes no bytes. */
export const encodeOptional = (subject: string, value: unknown): Uint8Array =>
  value === undefined ? EMPTY : encodeData(subject, value)

/** For bytes that `encodeData` or `encodeOptional` made. */
export const decodeTrusted = (bytes: Uint8Array): unknown => (bytes.length === 0 ? undefined : decode(bytes))

/**
 * Accepts exactly what `encodeData` makes. Nesting that overflows one runtime's stack fails the other's check of depth,
 * so both refuse it.
 *
 * @throws MalformedError
 */
export function decodeData(bytes: Uint8Array): unknown {
  try {
    const value = bytes.length <= MAX_DATA_BYTES ? decode(bytes) : undefined
    if (equals(encodeData('It', value), bytes)) return value
  } catch {
    // Every cause has the same outcome.
  }
  throw new MalformedError('The bytes are not plain data in canonical form')
}
