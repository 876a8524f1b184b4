// The row that says where a state stands, and the rule for which checkpoints are taken. Both follow from the log alone.
import { sha256 } from '#platform'
import { Writer } from '../format/bytes.js'
import type { Change } from '../state/rows.js'

/** A checkpoint is due when the log has grown by this many times the state. So its cost for each byte of log is constant. */
const LOG_PER_STATE = 2
/** What a height counts for besides its value, so that a cluster with little traffic gets to prune too. */
const HEIGHT_BYTES = 16 * 2 ** 10
/** Members may ask for one more checkpoint in this many heights. A faulty one would ask all the time. */
export const REPAIR_HEIGHTS = 1024

export interface Head {
  height: number
  /** Of every result and change so far. Members compare it where they take no checkpoint. */
  fingerprint: Uint8Array
  /** The length of all keys and values, but for this row. */
  size: number
  /** The height of the last checkpoint that was due, and the size there. */
  taken: number
  takenSize: number
  /** The length of the values in the log since then. */
  logged: number
  /** Whether a member has asked for a checkpoint since then. */
  asked: boolean
  /** No request is granted below this height. */
  askAgain: number
  /** Every result that expired below this height is gone. */
  swept: number
}

export const FIRST_HEAD: Head = {
  height: 0,
  fingerprint: new Uint8Array(32),
  size: 0,
  taken: 0,
  takenSize: 0,
  logged: 0,
  asked: false,
  askAgain: 0,
  swept: 0
}

/** At a height where a checkpoint may fall. It is due if `taken` comes back as this height. */
export function considerCheckpoint(head: Head): Head {
  const { height, size, taken, takenSize, logged, asked, askAgain } = head
  // The smaller size, or a state that grows as fast as the log would never be due.
  const earned = logged + HEIGHT_BYTES * (height - taken) >= LOG_PER_STATE * Math.min(size, takenSize)
  if (!earned && !(asked && height >= askAgain)) return head
  const next = earned ? askAgain : height + REPAIR_HEIGHTS
  return { ...head, taken: height, takenSize: size, logged: 0, asked: false, askAgain: next }
}

const FINGERPRINT_BLOCK_BYTES = 2 ** 18

/** Extends a fingerprint by one height. */
export class Fingerprint {
  #digest: Uint8Array
  #block: Writer | undefined

  constructor(previous: Uint8Array) {
    this.#digest = previous
  }

  /** A result has the empty key. Null is a deletion, or a command that threw. */
  add(key: string, value: Change): void {
    const block = (this.#block ??= new Writer(1024).bytes(this.#digest)).text(key)
    if (value === null) block.uint(0, 1)
    else block.uint(1, 1).sized(value, 4)
    if (block.length >= FINGERPRINT_BLOCK_BYTES) this.digest()
  }

  digest(): Uint8Array {
    if (this.#block !== undefined) this.#digest = sha256(this.#block.finish())
    this.#block = undefined
    return this.#digest
  }
}
