// All that core knows of the proof system. The work itself leaves as the jobs `prove`, `verify` and `rebuild`.
//
// A claim commits to a value and its n shards, and a header's hash is `claimHash` of it. If a claim's proof
// verifies, any t + 1 shards that verify under it rebuild one and the same valid value.
import type { Header } from './header.js'

export interface ProofSizes {
  readonly claimBytes: number
  readonly maxProofBytes: number
  /** Of any one shard of a value of this length. It never falls as the length grows. */
  shardBytes(length: number): number
}

/** What a claim is about. */
export interface Subject {
  height: number
  proposer: number
  length: number
}

/** The same subject and value must always give the same claim, since a member that restarts proves again. */
export interface Proven {
  claim: Uint8Array
  proof: Uint8Array
  shards: Uint8Array[]
}

export interface Shard {
  /** The height at which its transfer began, or 0 if it had none. */
  transfer: number
  claim: Uint8Array
  payload: Uint8Array
}

export function subjectOf(height: number, { proposer, length }: Header, transfer = 0): Subject {
  return { height: transfer === 0 ? height : transfer, proposer, length }
}
