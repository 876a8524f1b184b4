// The strongest adversarial shift that we could build against each protocol, at height 1. The scenario `shift` carries them out.
import type { CheckpointEffect as Effect, Message, Parameters } from '@dare-consensus/core'
import { firstViewLed, isTransferBody } from '@dare-consensus/core/internal'

export interface ShiftPlan {
  faulty: number[]
  /** Correct leaders whose clocks stall just before they enter the view that they lead, with that view. */
  held: Map<number, number>
  firstView: number
  /** Whether, after this effect, the next timer that a member sets is the one that takes it into `view`. */
  precedes(view: number, effect: Effect): boolean
  /** For a message that must wait for GST, how many δ after GST it arrives. Otherwise undefined. */
  postpone(message: Message, fromFaulty: boolean, to: number): number | undefined
  /** Whether a faulty member sends what its replica would. */
  cooperates(message: Message, afterGst: boolean): boolean
  /** The correct member whose transfer a faulty opener admits, in the place of its own. */
  admitted?: number | undefined
}

const range = (from: number, below: number): number[] =>
  Array.from({ length: Math.max(below - from, 0) }, (_, index) => from + index)

/**
 * The faulty members lead the first views in silence, and help a quorum past the next t leaders, who are held. At GST
 * those wake, and each sends until it hears of a later view. The faulty members end the last of those views just before
 * its leaders would reach their last group, so one more view of X leaders must send everything. They acknowledge
 * nothing, ask for symbols, and lead Agreement's first views in silence.
 *
 * A value that has a transfer is not dispersed, so the opener gives those leaders no turn. The height's one transfer goes
 * to the last member, which would lead later still. Its stripes arrive at GST, so all that is relayed or fetched counts.
 */
export function shiftDisperser(parameters: Parameters): ShiftPlan {
  const { members, faulty: t, leadersPerView, groupSize } = parameters
  // At height 1 members lead in the order 1, 2, …, and member 0 opens.
  const lastView = Math.max(Math.floor((2 * t - 1) / leadersPerView), 1)
  const lastHeld = lastView * leadersPerView
  const held = range(lastHeld - t + 1, lastHeld + 1)
  // The last member stays correct, so that no quorum is complete without the last group.
  const faulty = [...range(0, lastHeld - t + 1), ...range(lastHeld + 1, members - 1).reverse()].slice(0, t)
  const groups = Math.ceil((members - 1) / groupSize)
  return {
    faulty,
    held: new Map(held.map((member) => [member, firstViewLed(parameters, 1, member)])),
    firstView: parameters.opening ? 0 : 1,
    precedes: (view, effect) =>
      effect.type === 'send' && effect.message.kind === 'view-completed' && effect.message.view === view - 1,
    postpone(message, fromFaulty) {
      if (isTransferBody(message)) return 0
      if (message.kind === 'ack' || (t === 0 && message.kind === 'prepare-share')) return 1
      if (message.kind !== 'view-completed' || message.view < lastView) return undefined
      // Its leaders enter the next view δ later, which is half a δ before their last group is due.
      const deltas = Math.max(groups - 2.5, 0.5)
      return fromFaulty ? deltas : Math.min(deltas, 1)
    },
    cooperates: ({ kind }, afterGst) => !afterGst && (kind === 'view-completed' || kind === 'enter-view'),
    admitted: firstViewLed(parameters, 1, members - 1) > lastView + 1 ? members - 1 : undefined
  }
}

/**
 * The leaders of the first t views are held, and the VIEW-CHANGEs of a quorum await each of them. At GST all broadcast
 * their values. The next t leaders are faulty. The first of them in the second epoch gets a QC formed and falls silent,
 * so that each later VIEW-CHANGE carries a value.
 */
export function shiftQuad({ faulty: t }: Parameters): ShiftPlan {
  return {
    faulty: range(t, 2 * t),
    held: new Map(range(0, t).map((member) => [member, member + 1])),
    firstView: 1,
    precedes: (view, effect) => effect.type === 'report' && 'view' in effect.report && effect.report.view === view - 1,
    postpone: ({ kind }) => (kind === 'view-change' ? 0 : kind === 'epoch-completed' ? 1 : undefined),
    cooperates(message, afterGst) {
      if (message.kind === 'prepare') return message.view === t + 2
      if (message.kind === 'precommit') return message.certificate.view === t + 2
      return !afterGst && message.kind === 'view-change'
    }
  }
}

/**
 * DARE-Stark has no leaders to hold, and the bytes of a faulty member are not counted, so one faulty member costs the
 * most. It opens, gathers a certificate for its own transfer, and keeps its PREPARE back while the opening fails, so
 * after GST all the others disperse. Its own value still wins. Every third member gets its shard of it only when all have
 * found the ring short, and have asked. So each correct member sends each other member a proof and two shards.
 */
export function shiftStark({ faulty: t }: Parameters): ShiftPlan {
  return {
    faulty: range(0, Math.min(t, 1)),
    held: new Map(),
    firstView: 0,
    precedes: () => false,
    postpone({ kind }, fromFaulty, to) {
      // The others' dispersals are acknowledged 2δ after GST, and would have their certificates δ later.
      if (kind === 'prepare') return fromFaulty ? 2.5 : 1
      // The others decide 8δ after that PREPARE, and ask δ later.
      if (kind === 'parcel') return fromFaulty && to % 3 === 0 ? 12 : undefined
      return kind === 'view-completed' ? 0 : undefined
    },
    cooperates: ({ kind }) => kind !== 'shard' && kind !== 'confirm'
  }
}
