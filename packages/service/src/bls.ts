import { type Bls, loadBlsSync } from '@dare-consensus/crypto'

/** Making a cluster and checking a certificate need no `await`. Nor may this module, or `require` could not load it. */
export const bls: Bls = loadBlsSync()
