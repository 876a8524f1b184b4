import { sha256 } from '@dare-consensus/crypto'
import { toHex } from './hex.js'

/** Below this, work costs less than handing it to another thread. */
export const MAX_INLINE_BYTES = 64 * 2 ** 10

/** SHA-256, on another thread if the input is large. */
export async function hashValue(bytes: Uint8Array): Promise<Uint8Array> {
  // Web Crypto takes no shared memory.
  if (bytes.length <= MAX_INLINE_BYTES || !(bytes.buffer instanceof ArrayBuffer)) return sha256(bytes)
  return new Uint8Array(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>))
}

export async function hasHash(bytes: Uint8Array, hash: Uint8Array): Promise<boolean> {
  return toHex(await hashValue(bytes)) === toHex(hash)
}
