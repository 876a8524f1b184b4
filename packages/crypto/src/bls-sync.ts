import { requireInstalled } from '#platform'
import { type FullBls, createBls, loadBls } from './bls/bls.js'
import { handOver } from './bls/handover.js'
import { loadNativeSync } from './bls/native.js'
import { plainBackend } from './bls/plain.js'

/**
 * Like `loadBls`, with no `await`. Where native blst is missing, it answers in plain JavaScript, several times slower,
 * until WebAssembly has loaded in the background. The bytes are the same throughout.
 *
 * A browser fetches the WebAssembly only when something calls `loadBls`, so that a page which only verifies needs none.
 */
export function loadBlsSync(): FullBls {
  try {
    return createBls(loadNativeSync(requireInstalled))
  } catch {
    return handOver(createBls(plainBackend()), loadBls())
  }
}
