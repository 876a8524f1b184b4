import { hashValue, hasHash } from '../../hash.js'

/** A browser keeps large records in files of their own, and does not check those. */
interface Sealed {
  key: string
  sha256: Uint8Array
  bytes: Uint8Array
}

export async function seal(key: string, given: Uint8Array): Promise<Sealed> {
  // A view would be stored with its whole buffer.
  const bytes = given.length === given.buffer.byteLength ? given : new Uint8Array(given)
  return { key, sha256: await hashValue(bytes), bytes }
}

/** Undefined if the record is damaged. */
export async function unseal(key: string, record: unknown): Promise<Uint8Array | undefined> {
  const { key: sealedKey, sha256, bytes } = Object(record) as Partial<Sealed>
  const formed = sealedKey === key && sha256 instanceof Uint8Array && bytes instanceof Uint8Array
  return formed && (await hasHash(bytes, sha256)) ? bytes : undefined
}
