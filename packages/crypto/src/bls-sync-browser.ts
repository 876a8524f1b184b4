import { type FullBls, createBls, whenLoaded } from './bls/bls.js'
import { handOver } from './bls/handover.js'
import { plainBackend } from './bls/plain.js'

/** It does not name `loadBls`, so that a bundle which only verifies holds no WebAssembly. */
export function loadBlsSync(): FullBls {
  return handOver(createBls(plainBackend()), whenLoaded)
}
