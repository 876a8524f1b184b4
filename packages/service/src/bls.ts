import { type FullBls, loadBls, loadBlsSync } from '@dare-consensus/crypto'
import { toError } from './errors.js'
import { warn } from './warn.js'

/** Making a cluster and checking a certificate need no `await`. Nor may this module, or `require` could not load it. */
export const bls: FullBls = loadBlsSync()

/** A member signs and verifies too often for plain JavaScript. Once WebAssembly has loaded, `bls` answers with it. */
export async function speedUpBls(): Promise<void> {
  if (bls.backend === 'native') return
  await loadBls().catch((error: unknown) => {
    warn(`Signing in plain JavaScript, several times slower. ${toError(error).message}`, 'DARE_SLOW_BLS')
  })
}
