// What a height needs of the log, which passes these down.
import type { Header } from '../model/header.js'

/** This member's own values. */
export interface OwnValues {
  available(height: number): boolean
  /** Ties the oldest free value to a height, until that height decides. */
  reserve(height: number): { value: Uint8Array; hash: Uint8Array } | undefined
  /** The value that was reserved for a height cannot be used there. */
  reject(height: number, cause: 'invalid' | 'unprovable', reason: string | undefined): void
  uponDecided(height: number, header: Header): void
}

/** The members that have said they have a value. */
export interface WaitingMembers {
  /** The benched member whose turn this is, if it wants it. */
  owed(height: number): number | undefined
  /** The next member in turn that is waiting for this height. */
  next(height: number, except: readonly number[]): number | undefined
  shun(member: number): void
  pardon(member: number): void
}
