import { HASH_BYTES } from '../model/bytes.js'
import type { Scope } from '../runtime/scope.js'
import type { Stripes } from './stripes.js'

/** The hashes of a value's stripes, end to end. Only a value that came out wrong needs them. */
export function hashStripes(
  scope: Scope,
  stripes: Stripes,
  value: Uint8Array,
  then: (hashes: Uint8Array) => void
): void {
  const hashes = new Uint8Array(stripes.relays.length * HASH_BYTES)
  let left = stripes.relays.length
  for (const stripe of stripes.relays.keys()) {
    scope.compute({ type: 'hash', bytes: stripes.stripe(value, stripe) }, ({ hash }) => {
      hashes.set(hash, stripe * HASH_BYTES)
      if (--left === 0) then(hashes)
    })
  }
}
