// What a machine puts in the log: entries of the service's batches. docs/machine.md describes them.
import { MalformedError } from '../errors.js'
import { Reader, WIDE, Writer } from './bytes.js'
import { MAX_DATA_BYTES, MAX_ID_BYTES } from './limits.js'

/** 0xDA, "M" and the version. */
const TAG = 0xda4d01
const KINDS = ['command', 'signed', 'query', 'barrier', 'repair'] as const

export const NONCE_BYTES = 16
export const SIGNATURE_BYTES = 64
export const MAX_ENTRY_BYTES = MAX_DATA_BYTES + 512

/** A member's own command. Its caller is the proposer, who knows it again by its ticket. An empty id is none. */
export interface CommandEntry {
  kind: 'command'
  ticket: number
  id: Uint8Array
  body: Uint8Array
}

/** A client's command. Its id is the application's if it is `named`, and otherwise random. */
export interface SignedEntry {
  kind: 'signed'
  key: Uint8Array
  expires: number
  named: boolean
  id: Uint8Array
  body: Uint8Array
  signature: Uint8Array
}

/** A client's query. With no body it asks only for the height. The nonce shows that the answer is later than the call. */
export interface QueryEntry {
  kind: 'query'
  nonce: Uint8Array
  body: Uint8Array | undefined
}

/** A barrier does nothing. A repair asks for a checkpoint. The ticket makes its batch unlike any that was decided before. */
export interface MarkEntry {
  kind: 'barrier' | 'repair'
  ticket: number
}

export type Entry = CommandEntry | SignedEntry | QueryEntry | MarkEntry

function begin(kind: Entry['kind'], moreBytes: number): Writer {
  return new Writer(4 + moreBytes).uint(TAG, 3).uint(KINDS.indexOf(kind), 1)
}

/** A signed entry up to its signature. */
export function encodeUnsigned({ key, expires, named, id, body }: Omit<SignedEntry, 'signature'>): Writer {
  const writer = begin('signed', key.length + WIDE + 3 + id.length + body.length + SIGNATURE_BYTES)
  return writer.bytes(key).uint(expires, WIDE).uint(Number(named), 1).sized(id, 2).bytes(body)
}

export function encodeEntry(entry: Entry): Uint8Array {
  switch (entry.kind) {
    case 'command': {
      const { ticket, id, body } = entry
      const writer = begin('command', WIDE + 2 + id.length + body.length)
      return writer.uint(ticket, WIDE).sized(id, 2).bytes(body).finish()
    }
    case 'signed':
      return encodeUnsigned(entry).bytes(entry.signature).finish()
    case 'query': {
      const writer = begin('query', NONCE_BYTES + 1 + (entry.body?.length ?? 0)).bytes(entry.nonce)
      return (entry.body === undefined ? writer.uint(0, 1) : writer.uint(1, 1).bytes(entry.body)).finish()
    }
    default:
      return begin(entry.kind, WIDE).uint(entry.ticket, WIDE).finish()
  }
}

function readFlag(reader: Reader): boolean {
  const flag = reader.uint(1)
  if (flag > 1) throw new MalformedError('A flag is neither 0 nor 1')
  return flag === 1
}

function readId(reader: Reader): Uint8Array {
  const id = reader.sized(2)
  if (id.length > MAX_ID_BYTES) throw new MalformedError('An id is too long')
  return id
}

function read(reader: Reader): Entry | undefined {
  const kind = reader.uint(3) === TAG ? KINDS[reader.uint(1)] : undefined
  switch (kind) {
    case undefined:
      return undefined
    case 'command':
      return { kind, ticket: reader.uint(WIDE), id: readId(reader), body: reader.rest() }
    case 'signed': {
      const head = { key: reader.bytes(32), expires: reader.uint(WIDE), named: readFlag(reader), id: readId(reader) }
      const rest = reader.rest()
      if (rest.length < SIGNATURE_BYTES) return undefined
      return { kind, ...head, body: rest.subarray(0, -SIGNATURE_BYTES), signature: rest.subarray(-SIGNATURE_BYTES) }
    }
    case 'query':
      return { kind, nonce: reader.bytes(NONCE_BYTES), body: readFlag(reader) ? reader.rest() : undefined }
    default:
      return { kind, ticket: reader.uint(WIDE) }
  }
}

/** Undefined for whatever is not an entry of this version. Every member passes over those. */
export function decodeEntry(bytes: Uint8Array): Entry | undefined {
  if (bytes.length > MAX_ENTRY_BYTES) return undefined
  const reader = new Reader(bytes)
  try {
    const entry = read(reader)
    return reader.done ? entry : undefined
  } catch (error) {
    if (error instanceof MalformedError) return undefined
    throw error
  }
}
