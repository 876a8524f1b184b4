// All that core knows of how a share is dealt again.
//
// A dealer shares its own share on a polynomial with `threshold` coefficients, and publishes a commitment to each: 48
// bytes, the first of which is its public share. Each new member gets one value of it, a piece. Lagrange's weights for a
// quorum of dealers then turn a member's pieces into its new share of the same secret.

/** What a node needs to follow the committees. Every node must get the same answers, and nothing may throw on a peer's bytes. */
export interface PublicResharing {
  /** Whether these are whole points of the group, none of them infinity. */
  wellFormed(commitments: Uint8Array): boolean
  /** @param commitments well formed and of one length, by dealer */
  publicShares(commitments: ReadonlyMap<number, Uint8Array>, members: number): Uint8Array[]
}

export interface Resharing extends PublicResharing {
  /** Undefined if the bytes are no share. */
  publicShare(share: Uint8Array): Uint8Array | undefined
  /** The same for the same share and occasion, and unrelated for any other. */
  deal(
    share: Uint8Array,
    terms: { occasion: Uint8Array; members: number; threshold: number }
  ): { commitments: Uint8Array; pieces: Uint8Array[] }
  checkPiece(commitments: Uint8Array, member: number, piece: Uint8Array): boolean
  /** @param pieces by dealer */
  combinePieces(pieces: ReadonlyMap<number, Uint8Array>): Uint8Array
}
