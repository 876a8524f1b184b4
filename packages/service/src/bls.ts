import { type Bls, loadBls } from '@dare-consensus/crypto'

/** Loaded with the module, so that making a cluster and checking a certificate need no `await`. */
export const bls: Bls = await loadBls()
