import { subtle } from 'node:crypto'
import { sha256 } from '@dare-consensus/crypto'

/** Below this, work costs less than handing it to another thread. */
export const MAX_INLINE_BYTES = 64 * 2 ** 10

/** SHA-256, on Node's thread pool if the input is large. */
export async function hashValue(bytes: Uint8Array): Promise<Uint8Array> {
  return bytes.length <= MAX_INLINE_BYTES ? sha256(bytes) : new Uint8Array(await subtle.digest('SHA-256', bytes))
}
