import { HASH_BYTES, sameBytes } from './bytes.js'

/** Describes the value of one height. Members agree on a header, and then retrieve its value. */
export interface Header {
  readonly proposer: number
  /** Whether the value came in the opening. The log reads from this whose opening failed. */
  readonly opened: boolean
  /** "Nothing": always valid, and distinct from a value of 0 bytes. */
  readonly empty: boolean
  /** One of the protocol's own entries, which no application sees. It travels whole. */
  readonly protocol?: true
  readonly length: number
  /** The value's SHA-256, or zeros for "nothing" but a marker. In DARE-Stark, members agree on that of the value's claim. */
  readonly hash: Uint8Array
}

/** A quorum's signature on a header: a dispersal certificate in view 0, and a QC of Agreement in any later view. */
export interface Certificate {
  readonly view: number
  readonly header: Header
  readonly signature: Uint8Array
}

/** A delivered height. */
export interface Entry {
  height: number
  /** The commit QC, or in DARE-Stark a quorum's signature on the value. `decisionStatement` gives what it signs. */
  certificate: Certificate
  /** Has no bytes if the header is empty. */
  value: Uint8Array
}

export const NO_HASH = new Uint8Array(HASH_BYTES)

export function nothing(proposer: number, opened: boolean): Header {
  return { proposer, opened, empty: true, length: 0, hash: NO_HASH }
}

const MARKER_HASH = Uint8Array.from(NO_HASH, (_, index) => Number(index === 0))

/**
 * A "nothing" that release 0.1.0 refuses, and so is in no log that it wrote. It switches on a later rule of the schedule
 * at one height for everyone, whenever each was upgraded.
 */
export function marker(proposer: number): Header {
  return { ...nothing(proposer, true), hash: MARKER_HASH }
}

export function isMarker({ empty, opened, hash }: Header): boolean {
  return empty && opened && sameBytes(hash, MARKER_HASH)
}

/** Whether a height holds a value of the application's. */
export function holdsValue({ empty, protocol }: Header): boolean {
  return !empty && protocol !== true
}

export function sameValue(a: Header, b: Header): boolean {
  return a.empty === b.empty && a.protocol === b.protocol && a.length === b.length && sameBytes(a.hash, b.hash)
}

export function sameHeader(a: Header, b: Header): boolean {
  return a === b || (a.proposer === b.proposer && a.opened === b.opened && sameValue(a, b))
}
