export interface KeyGenerationInit {
  /** 32 bytes, the same for every member, that name this ceremony and no other: a hash of its members and purpose. */
  ceremony: Uint8Array
  /** From 1 to 256. */
  members: number
  /** How many shares make a signature. */
  threshold: number
  /** This member's number, from 0. */
  self: number
  /**
   * 32 secret random bytes. With the same seed and ceremony a member deals the same again, and so can resume after a
   * crash without contradicting itself. Erase it afterwards. Default: fresh bytes.
   */
  seed?: Uint8Array
  /** As for `loadBls`. */
  backend?: 'native' | 'portable'
}

/** What one member sends to one other. */
export interface Dealing {
  /** Public, and the same for all: 48 bytes for each of `threshold` coefficients, then a proof of 96 bytes. */
  commitment: Uint8Array
  /** 32 bytes, for the recipient's eyes only. */
  share: Uint8Array
}

/**
 * - `commitment`: it has the wrong length, or holds something other than points of G1, or holds infinity.
 * - `proof`: the dealer did not show that it knows its secret, for this ceremony and this commitment.
 * - `share`: it is not the committed polynomial's value for that member.
 */
export type DealingFault = 'commitment' | 'proof' | 'share'

export interface GeneratedKeys {
  groupKey: Uint8Array
  /** One for each member, in order. */
  publicShares: Uint8Array[]
  /** This member's, for `signer`. */
  secretShare: Uint8Array
}

/** One member's part in a key generation. Any bytes may be passed as a dealing. Other bad arguments throw. */
export interface KeyGeneration {
  /** This member's dealing for `member`. Its dealing for itself is already accepted. */
  dealingFor(member: number): Dealing
  /**
   * Checks a dealing for this member, and counts it unless it has a fault.
   *
   * @throws InvalidParametersError if one from this dealer is already counted
   */
  accept(dealer: number, dealing: Dealing): DealingFault | undefined
  /** Checks a dealing for any member, to judge that member's complaint. Counts nothing. */
  check(dealer: number, member: number, dealing: Dealing): DealingFault | undefined
  /**
   * A 32-byte hash of the ceremony and all its commitments. Use the keys only once every member reports the same.
   *
   * @throws InvalidParametersError until every member's dealing is accepted
   */
  transcript(): Uint8Array
  /**
   * @throws InvalidParametersError until every member's dealing is accepted
   * @throws InvalidKeyError if the dealings cancel out. Nobody can arrange that and still deal good shares to
   * `threshold` honest members.
   */
  finish(): GeneratedKeys
}
