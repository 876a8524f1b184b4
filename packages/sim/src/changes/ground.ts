// What a host needs of the cluster around it, and what scripts and checks may watch there.
import type { Code, Founding, Message, Parameters, ParticipantEffect, ParticipantInput } from '@dare-consensus/core'
import type { StandInProofs } from '../crypto/stand-in-proofs.js'
import type { LinkConditions, Party } from '../engine/medium.js'
import type { News } from '../engine/stage.js'
import type { Random } from '../random.js'
import type { Scheme } from './scheme.js'

/** They hear of faulty hosts too. */
export class Hooks<Host> {
  readonly boot: ((host: Host) => void)[] = []
  readonly crash: ((host: Host) => void)[] = []
  /** Its log's store has been wiped, and marked for recovery. */
  readonly loss: ((host: Host) => void)[] = []
  readonly input: ((host: Host, input: ParticipantInput) => void)[] = []
  /** As each is carried out. */
  readonly effect: ((host: Host, effect: ParticipantEffect) => void)[] = []
  readonly news: ((host: Host, news: News) => void)[] = []
  /** After the last effect of a step, unless the host crashed in it. */
  readonly step: ((host: Host) => void)[] = []
}

/** The slow work of one committee. */
export interface Workshop {
  readonly code: Code
  readonly proofs: StandInProofs
}

export interface Ground<Host extends Party> {
  readonly founding: Founding
  readonly clusterId: Uint8Array
  readonly scheme: Scheme
  readonly random: Random
  readonly nowMs: number
  readonly on: Hooks<Host>
  readonly conditions: LinkConditions<Host> & {
    timerMs: (host: Host, afterMs: number) => number
    jobMs: (host: Host) => number
  }
  readonly network: { send(from: Host, to: readonly string[], message: Message, repair?: boolean): void }
  hash(bytes: Uint8Array): Uint8Array
  workshop(committee: number, parameters: Parameters): Workshop
  after(delayMs: number, action: () => void): void
}
