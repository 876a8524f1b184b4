import { type FullBls, loadBls, loadBlsSync, type Resharing } from '@dare-consensus/crypto'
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

/** It looks the back end up at each call, since that can change. */
export const resharing: Resharing = {
  publicShare: (share) => bls.resharing.publicShare(share),
  deal: (share, terms) => bls.resharing.deal(share, terms),
  wellFormed: (commitments) => bls.resharing.wellFormed(commitments),
  checkPiece: (commitments, member, piece) => bls.resharing.checkPiece(commitments, member, piece),
  publicShares: (commitments, members) => bls.resharing.publicShares(commitments, members),
  combinePieces: (pieces) => bls.resharing.combinePieces(pieces)
}
