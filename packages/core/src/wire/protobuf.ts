// Between the generated codecs and the machines' types.
import { type Codec, encodeMessage } from 'protons-runtime'
import type * as proto from '../generated/wire.js'
import { HASH_BYTES, SIGNATURE_BYTES } from '../model/bytes.js'
import { type Certificate, type Header, NO_HASH } from '../model/header.js'
import type { Head } from '../model/turn.js'

/** The generated types insist on unshared buffers and mutable arrays, though encoding only reads. */
export type Readable<T> = T extends Uint8Array
  ? Uint8Array
  : T extends (infer Item)[]
    ? readonly Readable<Item>[]
    : T extends object
      ? { readonly [Key in keyof T]?: Readable<T[Key]> }
      : T

export function encode<T>(codec: Codec<T>, value: Readable<T>): Uint8Array {
  return encodeMessage(value as Partial<T>, codec)
}

export function required<T>(name: string, field: T | undefined): T {
  if (field === undefined) throw new Error(`it has no ${name}`)
  return field
}

export function readNumber(name: string, field: number): number {
  if (!Number.isSafeInteger(field)) throw new Error(`its ${name} is out of range`)
  return field
}

/** Copies, so that a few bytes do not keep a whole message in memory. */
function readBytes(name: string, field: Uint8Array | undefined, length: number): Uint8Array {
  const bytes = required(name, field)
  if (bytes.length !== length) throw new Error(`its ${name} has ${bytes.length} bytes, not ${length}`)
  return new Uint8Array(bytes)
}

export function readSignature(field: Uint8Array | undefined): Uint8Array {
  return readBytes('signature', field, SIGNATURE_BYTES)
}

export function readHash(name: string, field: Uint8Array | undefined): Uint8Array {
  return readBytes(name, field, HASH_BYTES)
}

export function readHeader(field: proto.Header | undefined): Header {
  const { proposer, opened, empty, protocol, length, hash } = required('header', field)
  const full = empty && hash.length === 0 ? NO_HASH : readHash('hash', hash)
  const header = { proposer, opened, empty, length: readNumber('length', length), hash: full }
  return protocol ? { ...header, protocol } : header
}

export function readCertificate(field: proto.Certificate | undefined): Certificate {
  const { view, header, signature } = required('certificate', field)
  return { view: readNumber('view', view), header: readHeader(header), signature: readSignature(signature) }
}

const HEAD_VERSION = 1

export const headFields = (head: Head): Readable<proto.HeadRecord> => ({ ...head, version: HEAD_VERSION })

export function readHeadFields(field: proto.HeadRecord | undefined): Head {
  const { version, ...head } = required('head', field)
  if (version !== HEAD_VERSION) throw new Error(`version ${version} is unknown; this is ${HEAD_VERSION}`)
  return head
}

export function optional<Field, T>(field: Field | undefined, read: (field: Field) => T): T | undefined {
  return field === undefined ? undefined : read(field)
}
