import type { Message, MessageKind } from '@dare-consensus/core'
import {
  type ChangeBody,
  type CheckpointBody,
  isChangeBody,
  isCheckpointBody,
  payloadBytes
} from '@dare-consensus/core/internal'
import type { End, Medium, Party } from './medium.js'

export type Phase = 'log' | 'dispersal' | 'agreement' | 'retrieval' | 'repair'

/** What correct members sent in some period, in encoded bytes. The transport's framing is not included. */
export interface Tally {
  bytes: number
  messages: number
  /** How many of `bytes` are proofs, or the claims that they prove. Only `stark` has any. */
  proofBytes: number
  /** By member. */
  bySender: number[]
  /** `repair` is catch-up and resending, of any kind of message. */
  byPhase: Record<Phase, number>
  byKind: Partial<Record<MessageKind, number>>
}

const PHASES: Record<Exclude<MessageKind, (CheckpointBody | ChangeBody)['kind']>, Phase> = {
  waiting: 'log',
  request: 'dispersal',
  admit: 'dispersal',
  announce: 'dispersal',
  lack: 'dispersal',
  'prepare-value': 'dispersal',
  manifest: 'dispersal',
  piece: 'dispersal',
  want: 'dispersal',
  'want-hashes': 'dispersal',
  hashes: 'dispersal',
  refuse: 'dispersal',
  have: 'dispersal',
  lost: 'dispersal',
  parcel: 'dispersal',
  'prepare-share': 'agreement',
  offer: 'dispersal',
  decline: 'dispersal',
  vouch: 'dispersal',
  dispersal: 'dispersal',
  ack: 'dispersal',
  confirm: 'dispersal',
  'view-completed': 'dispersal',
  'enter-view': 'dispersal',
  'epoch-completed': 'agreement',
  'enter-epoch': 'agreement',
  'view-change': 'agreement',
  prepare: 'agreement',
  'prepare-vote': 'agreement',
  precommit: 'agreement',
  'precommit-vote': 'agreement',
  commit: 'agreement',
  'commit-vote': 'agreement',
  decide: 'agreement',
  ask: 'retrieval',
  symbol: 'retrieval',
  status: 'repair',
  resend: 'repair',
  fetch: 'repair',
  value: 'repair',
  absent: 'repair',
  'shard-dispersal': 'dispersal',
  shard: 'retrieval',
  'value-vote': 'retrieval',
  certified: 'retrieval',
  probe: 'repair',
  away: 'repair',
  await: 'repair',
  reached: 'repair'
}

/** Those of the log, which every run has. */
export const MESSAGE_KINDS = Object.keys(PHASES) as MessageKind[]

function emptyTally(members: number): Tally {
  const byPhase = { log: 0, dispersal: 0, agreement: 0, retrieval: 0, repair: 0 }
  return { bytes: 0, messages: 0, proofBytes: 0, bySender: Array<number>(members).fill(0), byPhase, byKind: {} }
}

type Clock = Pick<Medium<End>, 'nowMs' | 'gstMs'> & { readonly parameters: { members: number } }

export class Traffic {
  readonly beforeGst: Tally
  readonly afterGst: Tally
  readonly #world: Clock

  constructor(world: Clock) {
    this.#world = world
    this.beforeGst = emptyTally(world.parameters.members)
    this.afterGst = emptyTally(world.parameters.members)
  }

  count(from: Party, message: Message, bytesEach: number, repair: boolean, copies: number): void {
    if (!from.correct) return
    const { kind } = message
    const tally = this.#world.nowMs < this.#world.gstMs ? this.beforeGst : this.afterGst
    const bytes = bytesEach * copies
    tally.bytes += bytes
    tally.messages += copies
    if ('claim' in message) {
      tally.proofBytes += (payloadBytes(message) - message.payload.length) * copies
    }
    tally.bySender[from.member] = (tally.bySender[from.member] ?? 0) + bytes
    tally.byPhase[
      repair ? 'repair' : isCheckpointBody(message) || isChangeBody(message) ? 'log' : PHASES[message.kind]
    ] += bytes
    tally.byKind[kind] = (tally.byKind[kind] ?? 0) + bytes
  }
}
