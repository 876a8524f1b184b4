import type { Mark } from '../model/checkpoint.js'
import type { Message } from '../model/messages.js'
import type { Leftover } from './backlog.js'

/** How a node gets its next heights under one seating: by voting, in term.ts, or by fetching alone, in trail.ts. */
export interface Stint {
  /** What peers have made it hold in memory, apart from what it has stored. */
  readonly held: { bytes: number; messages: number }
  /** The highest height whose messages it can judge. */
  readonly top: number
  /** How many heights it may fetch at once. */
  readonly depth: number
  /** From a member, about a height or a transfer. */
  receive(from: number, message: Message): void
  progress?(from: number): void
  /** Whether this height still lacks its value. */
  needs(height: number): boolean
  deliverNext(): Mark | undefined
  /** Does one thing that the inputs so far have made possible, if there is any. */
  advance(): boolean
  skip(mark: Mark): void
  uponStatus(from: number, height: number): void
  uponBoundKnown?(): void
  uponConnected(peer: number): void
  /** Sends a member all that it may still need of a height in flight, or with NO_HEIGHT of the transfers. */
  resend?(peer: number, height: number): void
  /** @returns this member's values that are not delivered */
  close(): Leftover[]
}
