import { sha256 as hash } from '#platform'

/** The 32-byte SHA-256 digest of `data`. */
export function sha256(data: Uint8Array): Uint8Array {
  return hash(data)
}
