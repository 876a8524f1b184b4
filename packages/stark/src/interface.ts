import type { Rule } from './rules/rule.js'

/** What a claim is about. A proof or a shard is good for one subject only. */
export interface Subject {
  height: number
  proposer: number
  /** The value's length in bytes. */
  length: number
}

export interface ProofsInit {
  /** 32 bytes. */
  clusterId: Uint8Array
  /** n, from 1 to 256. Any t + 1 shards give the value, where t = ⌊(n − 1) / 3⌋. */
  members: number
  /** At most `provableBytes(rule)`. By default that, or 32 MiB if it is less. */
  maxValueBytes?: number
}

export interface Dispersal {
  /** The root of the shards, the commitment to the value's matrix, and the fingerprints of its blocks. */
  claim: Uint8Array
  proof: Uint8Array
  /** One for each member, with its Merkle path. */
  shards: Uint8Array[]
}

/**
 * One cluster's prover and verifier. Proofs are made one at a time in one worker thread, and all other calls run in
 * order in a second. A waiting call holds its arguments and copies nothing: leave them unchanged until it settles,
 * and bound the number of calls that a peer can cause.
 */
export interface Proofs {
  readonly claimBytes: number
  /** No valid proof for a value of up to `maxValueBytes` is longer. */
  readonly maxProofBytes: number
  /** The exact size of a shard with its Merkle path, at every position. It never falls as `length` grows. */
  shardBytes(length: number): number
  /** Rejects with a `RuleViolationError` for an invalid value, and with the signal's reason when it is aborted. */
  prove(subject: Subject, value: Uint8Array, options?: { signal?: AbortSignal }): Promise<Dispersal>
  /** Whether the claim is of a valid value. A malformed subject, claim or proof gives `false`. */
  verifyProof(subject: Subject, claim: Uint8Array, proof: Uint8Array): Promise<boolean>
  /** Whether the shard lies under the claim's root at `position`, and has its fingerprint. Malformed is `false`. */
  verifyShard(subject: Subject, claim: Uint8Array, position: number, shard: Uint8Array): Promise<boolean>
  /** The value, from t + 1 or more verified shards by position. Any t + 1 give the same bytes. */
  decode(subject: Subject, claim: Uint8Array, shards: ReadonlyMap<number, Uint8Array>): Promise<Uint8Array>
  /** Ends the threads. Waiting and later calls reject with a `ProofsClosedError`. */
  close(): Promise<void>
}

export interface Stark<R = unknown> {
  readonly rule: Rule<R>
  /**
   * Threads start on first use, and do not keep the process alive while idle. Throws an `EngineError` if the module or
   * the threads' code is missing, as it is from a bundle.
   */
  open(init: ProofsInit): Proofs
}
