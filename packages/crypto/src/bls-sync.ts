// It needs Node's `require`, and so stays out of the folder bls/.
import { createRequire } from 'node:module'
import { type Bls, createBls, loadBls } from './bls/bls.js'
import { handOver } from './bls/handover.js'
import { loadNativeSync } from './bls/native.js'
import { plainBackend } from './bls/plain.js'

/**
 * Like `loadBls`, with no `await`. Where native blst is missing, it answers in plain JavaScript, several times slower,
 * until WebAssembly has loaded in the background. The bytes are the same throughout.
 */
export function loadBlsSync(): Bls {
  try {
    // In a CommonJS bundle, `import.meta` is empty.
    return createBls(loadNativeSync(createRequire((import.meta as Partial<ImportMeta>).url ?? __filename)))
  } catch {
    return handOver(createBls(plainBackend()), loadBls())
  }
}
