import type { Certificate } from '../model/header.js'
import type { Body, BodyOf, CatchUpBody, ChangeBody, CheckpointBody, TransferBody } from '../model/messages.js'
import type { Opening } from '../opening/opening.js'
import type { Offering } from '../runtime/offering.js'
import type { Held } from './deciding.js'

export type InstanceBody = Exclude<Body, BodyOf<'waiting'> | CatchUpBody | TransferBody | CheckpointBody | ChangeBody>

/** One height's consensus, as the log sees it: DARE or DARE-Stark. */
export interface Instance {
  /** Where this member places its values, for as long as it can. */
  readonly opening: Opening | undefined
  readonly offering: Offering | undefined
  /** The decided value and its certificate, once this member has both. */
  readonly output: { certificate: Certificate; value: Uint8Array } | undefined
  /** What peers have made this height hold in memory, and has not been stored. */
  readonly held: Held
  /** Members that have asked for help with retrieval. */
  readonly askers: ReadonlySet<number>
  /** Whether it can give that help, once it has its output. If not, askers are pointed to catch-up. */
  readonly serving: boolean
  start(): void
  /** Before `start`, only a decision or a message of retrieval may come. */
  receive(from: number, body: InstanceBody): void
  progress(from: number): void
  /** The others have moved on, so a decided value that is missing is no longer waited for. */
  hurry(): void
  /** Sends a peer all that it may still need from this member. */
  resend(peer: number): void
  /** The log has delivered this height. It still serves askers, until `close`. */
  uponDelivered?(): void
  /** It is a window old, and should hold no whole value in memory. */
  shed?(): void
  close(): void
}
