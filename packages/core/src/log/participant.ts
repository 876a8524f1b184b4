// The log as a driver sees it when the members can change. Numbers then change their meaning, so peers go by their ids.
import { DARE_PHASES } from '../height/dare.js'
import type { MemberView } from '../membership/view.js'
import type { Message } from '../model/messages.js'
import type { ChangeEffect, ChangeInput } from '../runtime/change-effects.js'
import type { CheckpointsInit, CheckpointStatus } from '../runtime/checkpoint-effects.js'
import type { Recovered } from '../storage/restart.js'
import { type Changing, Log } from './log.js'
import type { Replica } from './replica.js'

export interface ParticipantInit extends Changing, CheckpointsInit {
  /** The result of `recover`, with `changing` set. It belongs to the participant from here on. */
  recovered: Recovered
}

/** Anything about a peer that the last `peers` effect did not list is ignored. */
export type ParticipantInput =
  | Exclude<ChangeInput, { type: 'message' | 'progress' | 'connected' | 'disconnected' }>
  | { type: 'message'; from: string; message: Message }
  | { type: 'progress'; from: string }
  | { type: 'connected' | 'disconnected'; peer: string }

type Send = Extract<ChangeEffect, { type: 'send' }>

export type ParticipantEffect = Exclude<ChangeEffect, Send> | (Omit<Send, 'to'> & { to: readonly string[] })

/** A node that is, was or may become a member: a replica with checkpoints and changes of committee. */
export interface Participant extends Omit<Replica, 'step'> {
  readonly checkpoints: CheckpointStatus
  readonly membership: MemberView
  /** What peers have made it hold in memory, apart from what it has stored. */
  readonly held: { bytes: number; messages: number }
  step(input: ParticipantInput): ParticipantEffect[]
}

export function createParticipant(init: ParticipantInit): Participant {
  const log = new Log(init, DARE_PHASES, init)
  const { changes } = log
  if (changes === undefined) throw new Error('A participant needs its founding committee')
  const { peerId: self } = init
  let peerIds: readonly string[] = []

  function numbered(input: ParticipantInput): ChangeInput | undefined {
    if (!('from' in input || 'peer' in input)) return input
    const peerId = 'from' in input ? input.from : input.peer
    const number = peerId === self ? undefined : changes?.peers.numberOf(peerId)
    if (number === undefined) return undefined
    return 'from' in input ? { ...input, from: number } : { ...input, peer: number }
  }

  function step(input: ParticipantInput): ParticipantEffect[] {
    const next = numbered(input)
    const effects: ParticipantEffect[] = []
    for (const effect of next === undefined ? [] : log.step(next)) {
      if (effect.type === 'numbering') peerIds = effect.peerIds
      else if (effect.type === 'send') effects.push({ ...effect, to: effect.to.flatMap((each) => peerIds[each] ?? []) })
      else effects.push(effect)
    }
    return effects
  }

  return {
    get delivered() {
      return log.delivered
    },
    get latest() {
      return log.latest
    },
    get recovering() {
      return log.recovering
    },
    get checkpoints() {
      return log.checkpoints
    },
    get held() {
      return log.held
    },
    get membership() {
      return changes.view
    },
    step
  }
}
