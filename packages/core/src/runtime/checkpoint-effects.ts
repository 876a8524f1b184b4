// What checkpoints add to the contract with a driver. One that does not ask for them meets none of this.
import type { Message } from '../model/messages.js'
import type { StoredCheckpoint } from '../storage/checkpoint-records.js'
import type { Effect, Input, Job, JobResult } from './effects.js'

export interface CheckpointsInit {
  /** Without it, checkpoints have no chunks, and a member signs them by itself. */
  application?: string | undefined
  /** Only a node that prunes may skip heights. */
  prunes: boolean
}

export interface CheckpointStatus {
  /** The latest certified checkpoint that this node can start its application from. */
  readonly held: StoredCheckpoint | undefined
  /** A driver may prune the log up to this height, after the writes so far. */
  readonly prunable: number
}

export type CheckpointJob =
  | Job
  /** The next chunk of a `take`. */
  | { type: 'pull'; take: number }
  /** One record, once every earlier write is durable. A damaged one counts as absent. */
  | { type: 'read'; key: string }
  /** Ends once every earlier write is durable. */
  | { type: 'settle' }

export type CheckpointJobResult =
  | JobResult
  /** Undefined after the last. The driver sees to MAX_CHUNK_BYTES and MAX_CHUNKS. */
  | { type: 'pull'; chunk: Uint8Array | undefined }
  | { type: 'read'; record: Uint8Array | undefined }
  | { type: 'settle' }

/** The driver picks each `id`, and uses it once. */
export type CheckpointInput =
  | Exclude<Input, { type: 'result' }>
  | { type: 'result'; id: number; result: CheckpointJobResult }
  /** The application has applied exactly the heights up to this checkpoint's. One at a time. */
  | { type: 'take'; id: number; height: number }
  /** The application takes no checkpoint at this height. */
  | { type: 'pass'; height: number; fingerprint?: Uint8Array | undefined }
  /** The application wants a certified state. The log after `atLeast` must not be pruned yet. */
  | { type: 'restore'; id: number; atLeast: number }
  /** Gives up a `take` or a `restore`, or says that the chunks of a `restored` have been read. */
  | { type: 'release'; id: number }
  /** A request from a node that is not a member. The driver bounds these, and each gets one `answer`. */
  | { type: 'guest'; id: number; guest: string; message: Message }

/** Like a `send`, each of these waits for the writes before it, but for `compute` and `skip`. */
export type CheckpointEffect =
  | Exclude<Effect, { type: 'compute' }>
  | { type: 'compute'; id: number; job: CheckpointJob }
  | { type: 'taken'; id: number }
  /** The chunks stay until `release`. */
  | { type: 'restored'; id: number; checkpoint: StoredCheckpoint }
  /** The members have another application. With an `id`, that ends a `restore`. */
  | { type: 'mismatch'; application: string; id?: number }
  /** `since` is the last height at which this node agreed with a quorum, or 0. */
  | { type: 'verdict'; height: number; outcome: 'certified' | 'diverged' | 'split'; since: number }
  /**
   * The heights `from` to `to` will never be delivered, and those below them are of no more use. A driver that keeps
   * records of its own about the log must change them in one write with this step's `persist`.
   */
  | { type: 'skip'; from: number; to: number }
  /** Ends a proposal that was on offer at a skipped height. It may have been decided there. */
  | { type: 'unresolved'; proposal: number; height: number }
  | { type: 'answer'; id: number; message: Message | undefined }
