// A checkpoint lets a node start at a height without the log below it.
import { sameBytes } from './bytes.js'
import type { Certificate } from './header.js'
import type { Statement } from './statement.js'
import type { Head } from './turn.js'

/** Checkpoints fall on the multiples of this. Members that differed on it would never certify one. */
export const CHECKPOINT_HEIGHTS = 64
/** A chunk is checked, stored and sent whole. */
export const MAX_CHUNK_BYTES = 4 * 2 ** 20
/** Their hashes together must fit in the place of one chunk. */
export const MAX_CHUNKS = 2 ** 16
/** With three bytes for each, a name still fits in a message's body. */
export const MAX_APPLICATION_LENGTH = 128

/** A checkpoint is stored and sent in pieces. The first is its index, the chunks' hashes end to end. The chunks follow. */
export const INDEX_PIECE = 0

/** An application's state, as a checkpoint describes it. */
export interface Contents {
  /** Empty if the members have no application, and so no chunks. */
  readonly application: string
  /** The SHA-256 of the index. */
  readonly root: Uint8Array
  readonly chunks: number
  /** Of all the chunks together. */
  readonly bytes: number
}

/** All that the protocol derives from the log up to a height. */
export interface Derived {
  readonly head: Head
  /** Encoded. Absent until the first approval of a change. */
  readonly membership?: Uint8Array | undefined
}

export interface Checkpoint extends Contents, Derived {}

/** What a member notes as it delivers a checkpoint's height, since its application gets there later. */
export interface Mark extends Derived {
  /** Members may hold this height's certificate from different views, so it goes beside what they sign. */
  readonly decision: Certificate
}

/** A checkpoint that the group key alone proves. */
export interface Certified {
  readonly height: number
  readonly checkpoint: Checkpoint
  readonly signature: Uint8Array
  readonly decision: Certificate
}

export function isCheckpointHeight(height: number): boolean {
  return Number.isSafeInteger(height) && height > 0 && height % CHECKPOINT_HEIGHTS === 0
}

export function sameContents(a: Contents, b: Contents): boolean {
  return a.application === b.application && sameBytes(a.root, b.root)
}

/** @param digest the SHA-256 of the encoded checkpoint */
export function checkpointStatement(digest: Uint8Array): Statement {
  return { kind: 'checkpoint', view: 0, digest }
}
