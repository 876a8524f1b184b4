// What changes of committee add to the contract with a driver. One that does not ask for them meets none of this.
import type { Committee, Plan, Receipt } from '../model/committee.js'
import type { Parameters } from '../model/parameters.js'
import type { CheckpointEffect, CheckpointInput, CheckpointJob, CheckpointJobResult } from './checkpoint-effects.js'

export interface Peer {
  readonly peerId: string
  readonly addresses: readonly string[]
}

export type ChangeJob =
  | CheckpointJob
  /** With this node's own peer key, in at most MAX_RECEIPT_BYTES. */
  | { type: 'sign-receipt'; message: Uint8Array }
  /** Whether each receipt is its peer's signature on the message. Any of them may be rubbish. */
  | { type: 'check-receipts'; message: Uint8Array; receipts: readonly Receipt[] }
  /**
   * Stores one secret, or with undefined erases it, once every earlier write is durable. It ends when that is durable
   * too. One runs at a time.
   */
  | { type: 'secret'; name: string; secret: Uint8Array | undefined }

export type ChangeJobResult =
  | CheckpointJobResult
  | { type: 'sign-receipt'; signature: Uint8Array }
  | { type: 'check-receipts'; valid: boolean }
  | { type: 'secret' }

/** The driver picks an approval's `id` from those of proposals. `abandon` and `reject` apply to it too. */
export type ChangeInput =
  | Exclude<CheckpointInput, { type: 'result' }>
  | { type: 'result'; id: number; result: ChangeJobResult }
  | { type: 'approve'; id: number; plan: Plan }
  /** From anywhere, and unchecked. The driver bounds these. */
  | { type: 'charter'; charter: Uint8Array }

type Reject = Extract<CheckpointEffect, { type: 'reject' }>

/** The newest committee that this node knows of. Members' numbers, and all jobs, are its from here on. */
export interface SeatEffect {
  type: 'seat'
  committee: Committee
  parameters: Parameters
}

/** The log has reached this committee. It comes before the delivery of any of its heights. */
export interface EnterEffect {
  type: 'enter'
  committee: Committee
}

export type ChangeEffect =
  | Exclude<CheckpointEffect, { type: 'compute' | 'reject' }>
  | { type: 'compute'; id: number; job: ChangeJob }
  | (Omit<Reject, 'cause'> & { cause: Reject['cause'] | 'no-vote' | 'bad-plan' })
  /** The approval is on the log, or its plan was adopted already. It waits for the writes before it. */
  | { type: 'approved'; id: number }
  | SeatEffect
  | EnterEffect
  /** The nodes to keep links to, in the place of the last such list. */
  | { type: 'peers'; peers: Peer[] }

/** `numbering` says which peer each number stands for, from here on. The list only ever grows. */
export type LogEffect = ChangeEffect | { type: 'numbering'; peerIds: readonly string[] }
