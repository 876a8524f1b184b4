import { createHash } from 'node:crypto'

/** The 32-byte SHA-256 digest of `data`. */
export function sha256(data: Uint8Array): Uint8Array {
  // Not a Buffer, whose `slice` shares memory and which is never deeply equal to a plain Uint8Array.
  return new Uint8Array(createHash('sha256').update(data).digest())
}
