// Whose turn a height is. log/schedule.ts derives each turn from the delivered headers.
import type { Parameters } from './parameters.js'

export interface Turn {
  readonly opener: number
  /** The last height that held a value, at least a window below or under an earlier committee; or 0. */
  readonly previous: number
  /** How many times δ is doubled. */
  readonly slowdown: number
  /** Set in memory while δ has grown and the log has no marker. The opener then opens with one. */
  readonly needsMarker?: boolean
}

/** A member whose last opening failed. */
export interface Offender {
  readonly member: number
  readonly strikes: number
  readonly benchedUntil: number
  /** Whether it counts as evidence that δ is too small. */
  readonly suspect: boolean
}

export interface Head {
  /** The last height delivered. */
  readonly height: number
  /** One for each height in the window. */
  readonly turns: readonly Turn[]
  readonly offenders: readonly Offender[]
  /** How many openings have succeeded since δ last changed. Until a marker, only those in a row count. */
  readonly calm: number
  /** Whether the log holds a marker. */
  readonly marked: boolean
}

/** The member whose turn a height is. While it is benched, another opens for it. */
export function owner({ members }: Parameters, height: number): number {
  return (height - 1) % members
}

/** The first height from this one on that belongs to a member. */
export function nextOwned(parameters: Parameters, member: number, height: number): number {
  return height + ((member - owner(parameters, height) + parameters.members) % parameters.members)
}

/** A committee starts with nobody benched, and δ as it is set. Only the founding one can have members of release 0.1.0. */
export function firstHead(parameters: Parameters, height = 0, previous = 0): Head {
  const turn = (_: unknown, index: number): Turn => ({
    opener: owner(parameters, height + index + 1),
    previous,
    slowdown: 0
  })
  return { height, turns: Array.from({ length: parameters.window }, turn), offenders: [], calm: 0, marked: height > 0 }
}

export function turnAt(head: Head, height: number): Turn {
  const turn = head.turns[height - head.height - 1]
  if (turn === undefined) throw new Error(`Height ${height} is outside the window`)
  return turn
}
