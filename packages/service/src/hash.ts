import { hashLarge } from '#platform'
import { sha256 } from '@dare-consensus/crypto'
import { toHex } from './hex.js'

/** Below this, work costs less than handing it to another thread. */
export const MAX_INLINE_BYTES = 64 * 2 ** 10

/** SHA-256, without holding up the event loop if the input is large. */
export async function hashValue(bytes: Uint8Array): Promise<Uint8Array> {
  return bytes.length <= MAX_INLINE_BYTES ? sha256(bytes) : hashLarge(bytes)
}

export async function hasHash(bytes: Uint8Array, hash: Uint8Array): Promise<boolean> {
  return toHex(await hashValue(bytes)) === toHex(hash)
}
