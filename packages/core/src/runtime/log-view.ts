// What a height needs of the log, which passes these down.
import type { Header } from '../model/header.js'
import type { Shard } from '../model/proof-system.js'
import type { Context } from './context.js'
import type { Validation } from './validation.js'

/** One of this member's values, while it is tied to a height. */
export interface Placed {
  readonly value: Uint8Array
  readonly hash: Uint8Array
  /** Whether it is one of the protocol's own entries. */
  readonly protocol: boolean
  /** Its transfer, if it has one. In DARE-Stark, that has the header of a claim, and this member's own shard. */
  readonly transfer:
    { readonly header: Header; readonly shard: Shard | undefined; takeBack(member: number): void } | undefined
  /** If the verdict is "invalid" and comes before `offered`, the value is rejected, and no longer tied. */
  validate(context: Context): Validation
  /** Others may now see it, so only the height's decision can untie it. */
  offered(): void
}

/** This member's own values. */
export interface OwnValues {
  /** Ties the oldest value that may go there to a height, for its opening or for the paper's views. */
  reserve(height: number, route: 'opening' | 'views'): Placed | undefined
  /**
   * Starts a transfer that this height's opener has admitted.
   *
   * @param awaited whether the value may be offered here before it is ready
   * @param none is called if there is no value to send, now or later
   */
  startTransfer(context: Context, awaited: boolean, none: () => void): void
  /** The value that was tied to a height could not be proved, and nobody has seen it. */
  giveUp(height: number, reason: string | undefined): void
  uponDecided(height: number, header: Header): void
}

/** What an opener knows of the members that have values. */
export interface WaitingMembers {
  /** Whether some member has said itself that it wants this height to start. */
  claimed(height: number): boolean
  /** The benched member whose turn this is, if it wants it. */
  owed(height: number): number | undefined
  /** A member has kept an opener waiting in vain: for a new transfer, or with an offer. */
  shun(member: number, what: 'transfer' | 'offer'): void
  shunned(member: number, what: 'transfer' | 'offer'): boolean
}
