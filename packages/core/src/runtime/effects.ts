// The whole contract between a replica and its driver.
import type { Entry } from '../model/header.js'
import type { Message } from '../model/messages.js'
import type { Proven, Subject } from '../model/proof-system.js'
import type { Hash } from '../model/statement.js'

/** One member's side of an (n − t)-of-n threshold signature scheme. Nothing here may throw on a peer's bytes. */
export interface Keys {
  /** SHA-256. Only short inputs come here. */
  hash: Hash
  sign(message: Uint8Array): Uint8Array
  verify(message: Uint8Array, signature: Uint8Array): boolean
  verifyShare(member: number, message: Uint8Array, share: Uint8Array): boolean
  /** Gives a verified signature, or names at least one member whose share is bad. */
  combine(
    message: Uint8Array,
    shares: ReadonlyMap<number, Uint8Array>
  ): { signature: Uint8Array } | { invalid: number[] }
  /** With this, a member that has a quorum of an opening's prepare shares may wait a moment for the rest. */
  shortcut?: {
    /** Takes a share from every member. If a quorum of them are good, it gives their signature or undefined. */
    combineAll(shares: ReadonlyMap<number, Uint8Array>): Uint8Array | undefined
    /** How long `combine` takes, which is the longest wait that can pay. */
    combineMs(): number
  }
}

/** Slow work. `compute` does the first three kinds, `readEntry` does `load`, and the proof system the last three. */
export type Job =
  | { type: 'hash'; bytes: Uint8Array }
  | { type: 'encode'; value: Uint8Array; positions: number[] }
  | { type: 'decode'; symbols: Map<number, Uint8Array>; length: number; hash: Uint8Array }
  /** `previous` is the last height, at least a window below this one, that held a value; or 0. */
  | { type: 'validate'; value: Uint8Array; height: number; previous: number; proposer: number }
  | { type: 'load'; height: number }
  | { type: 'prove'; subject: Subject; value: Uint8Array }
  /** Whether the shard is the claim's at this position, and the proof, if there is one, verifies. */
  | { type: 'verify'; subject: Subject; claim: Uint8Array; position: number; shard: Uint8Array; proof?: Uint8Array }
  /** From t + 1 verified shards. */
  | { type: 'rebuild'; subject: Subject; claim: Uint8Array; shards: Map<number, Uint8Array> }

export type JobResult =
  | { type: 'hash'; hash: Uint8Array }
  | { type: 'encode'; symbols: Uint8Array[] }
  | { type: 'decode'; value: Uint8Array | undefined; wrong: number[] }
  | { type: 'validate'; valid: boolean; reason?: string }
  | { type: 'load'; entry: Entry | undefined }
  | { type: 'prove'; proven: Proven | undefined; reason?: string }
  | { type: 'verify'; valid: boolean }
  | { type: 'rebuild'; value: Uint8Array }

export type Input =
  /** Comes first, once. */
  | { type: 'start' }
  | { type: 'message'; from: number; message: Message }
  /**
   * The link to `peer` can take messages, and earlier ones may have been lost. Every loss must be followed by this input
   * at the sender. After a restart, it is due at both ends of each link.
   */
  | { type: 'connected'; peer: number }
  /**
   * A link has gone down, or has had its time to come up and has not, until the next `connected`. Optional: it spares
   * the wait for a dead opener, and keeps stripes from a dead relay.
   */
  | { type: 'disconnected'; peer: number }
  /** Part of a large message has arrived. Optional: it makes a member wait longer for a value before it asks. */
  | { type: 'progress'; from: number }
  | { type: 'timer'; id: number }
  | { type: 'result'; id: number; result: JobResult }
  /** The driver picks `id`, and bounds how many proposals are pending. */
  | { type: 'propose'; id: number; value: Uint8Array }
  /** Stops offering a value. One that is on offer at a height may still be decided there. */
  | { type: 'abandon'; id: number }

/** News for people and dashboards. Nothing depends on a driver's reading it. */
export type Report =
  /** `view` is that of the phase: in dispersal, 0 is the opening. It is 0 in retrieval. */
  | { type: 'phase'; height: number; phase: 'dispersal' | 'agreement' | 'retrieval'; view: number }
  /** `member` sent something that no correct member sends. */
  | { type: 'fault'; member: number; reason: string }
  /** The transfer that this height's opener let start has lasted 8δ. At most once per height. */
  | { type: 'slow'; height: number; opener: number; deltaMs: number }
  /** This member gave up on an opening: its opener is down, or δ is too small. */
  | { type: 'timeout'; height: number; opener: number; deltaMs: number }
  /** Every member known to have delivered this height has since pruned it. */
  | { type: 'unavailable'; height: number }

export type Effect =
  /**
   * An atomic write, in which `undefined` deletes a key. It must be durable before any later `send`, `deliver` or `load`
   * job takes effect.
   */
  | { type: 'persist'; changes: Map<string, Uint8Array | undefined> }
  /** `repair` marks catch-up and resending, which lie outside the paper's bound. */
  | { type: 'send'; to: readonly number[]; message: Message; repair: boolean }
  /** Large messages of this height that are still queued are no longer needed, except those of kind `value`. */
  | { type: 'withdraw'; height: number }
  | { type: 'set-timer'; id: number; afterMs: number }
  | { type: 'compute'; id: number; job: Job }
  /** A timer or a job is no longer needed. Its input is ignored if it still comes. */
  | { type: 'cancel'; id: number }
  /** Every height once, in order, empty ones too. `proposal` is the id of this member's proposal, if it won. */
  | { type: 'deliver'; entry: Entry; proposal?: number }
  | { type: 'reject'; proposal: number; cause: 'too-large' | 'invalid' | 'unprovable'; reason?: string }
  | { type: 'report'; report: Report }
