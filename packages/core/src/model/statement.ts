// What members sign. One key signs everything, so each statement names its cluster, height and kind: no signature can
// pass for another. docs/certificates.md gives the layout.
import { HASH_BYTES } from './bytes.js'
import { type Certificate, type Header, holdsValue } from './header.js'
import type { Parameters } from './parameters.js'

export type Phase = 'prepare' | 'precommit' | 'commit'

export interface Statement {
  /** Nobody signs a turn any more: its number stays taken. A receipt is signed with a peer's own key. */
  kind:
    | 'offer'
    | 'dispersal'
    | 'view'
    | 'epoch'
    | Phase
    | 'turn'
    | 'value'
    | 'unlocked'
    | 'checkpoint'
    | 'committee'
    | 'receipt'
  /** 0 for an offer, a dispersal, a value, a checkpoint or a committee. For a receipt, the dealer. */
  view: number
  /** Absent for a view, an epoch, `unlocked`, and whatever has a digest. */
  header?: Header
  /** Of a checkpoint, a committee, or a receipt's commitments. It takes the place of a header's. */
  digest?: Uint8Array
}

export type Hash = (bytes: Uint8Array) => Uint8Array

const KIND_CODES = {
  offer: 1,
  dispersal: 2,
  view: 3,
  epoch: 4,
  prepare: 5,
  precommit: 6,
  commit: 7,
  turn: 8,
  value: 9,
  unlocked: 10,
  checkpoint: 11,
  committee: 12,
  receipt: 13
}

/** "I left the opening with no lock." */
export const UNLOCKED: Statement = { kind: 'unlocked', view: 1 }

const ascii = (text: string): Uint8Array => Uint8Array.from(text, (letter) => letter.charCodeAt(0))
const HEADER_TAG = ascii('DARE header v1')
const STATEMENT_TAG = ascii('DARE statement v1')

/** Lays out fields of fixed width, big-endian. */
class Layout {
  readonly bytes: Uint8Array
  #offset = 0

  constructor(tag: Uint8Array, fieldBytes: number) {
    this.bytes = new Uint8Array(tag.length + fieldBytes)
    this.raw(tag)
  }

  raw(field: Uint8Array): this {
    this.bytes.set(field, this.#offset)
    this.#offset += field.length
    return this
  }

  /** A value that is too large must not spill into the field before, or a forged header could pass for a true one. */
  uint(value: number, width: number): this {
    for (
      let index = width - 1, rest = Math.min(value, 256 ** width - 1);
      rest > 0;
      index--, rest = Math.floor(rest / 256)
    ) {
      this.bytes[this.#offset + index] = rest % 256
    }
    this.#offset += width
    return this
  }
}

function digest(hash: Hash, height: number, header: Header): Uint8Array {
  const layout = new Layout(HEADER_TAG, 8 + 2 + 1 + 1 + 8 + HASH_BYTES).uint(height, 8).uint(header.proposer, 2)
  const flag = Number(header.empty) + 2 * Number(header.protocol === true)
  return hash(layout.uint(flag, 1).uint(Number(header.opened), 1).uint(header.length, 8).raw(header.hash).bytes)
}

/**
 * What stands for a claim in a header. A transfer's claim is about the height at which it began, and may be offered at
 * later ones, so its header names that height too.
 *
 * @param transfer 0 for a claim about the height that decides it
 */
export function claimHash(hash: Hash, claim: Uint8Array, transfer: number): Uint8Array {
  return hash(transfer === 0 ? claim : new Layout(claim, 8).uint(transfer, 8).bytes)
}

/** What the certificate of a delivered height signs. */
export function decisionStatement({ mode }: Parameters, { view, header }: Certificate): Statement {
  return { kind: mode === 'stark' && holdsValue(header) ? 'value' : 'commit', view, header }
}

/** The 32 bytes that a member signs for a statement. */
export function signedBytes(hash: Hash, clusterId: Uint8Array, height: number, statement: Statement): Uint8Array {
  const layout = new Layout(STATEMENT_TAG, HASH_BYTES + 8 + 1 + 8 + HASH_BYTES)
  layout.raw(clusterId).uint(height, 8).uint(KIND_CODES[statement.kind], 1).uint(statement.view, 8)
  if (statement.header !== undefined) layout.raw(digest(hash, height, statement.header))
  else if (statement.digest !== undefined) layout.raw(statement.digest)
  return hash(layout.bytes)
}
