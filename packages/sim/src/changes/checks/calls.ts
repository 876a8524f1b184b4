// Each proposal and approval of a correct host gets one answer, which is true.
import { type Entry, holdsValue, type ParticipantEffect, type Plan } from '@dare-consensus/core'
import { decodeChangeEntry, toHex } from '@dare-consensus/core/internal'
import { Violation } from '../../errors.js'
import type { Cluster } from '../cluster.js'
import type { Host } from '../host.js'
import type { Annals } from './annals.js'
import { samePlan } from './model.js'

interface Call {
  readonly host: Host
  /** A value's length, or the plan. */
  readonly subject: number | Plan
  decidedAt?: number
  rejected?: true
}

export class Calls {
  /** By id: those of correct hosts that have stayed up, and have no answer yet. */
  readonly open = new Map<number, Call>()
  readonly #cluster: Cluster
  readonly #annals: Annals
  /** By the hash of the value. */
  readonly #proposals = new Map<string, Call>()
  #nextId = 1

  constructor(cluster: Cluster, annals: Annals) {
    this.#cluster = cluster
    this.#annals = annals
    annals.onDecided.push((entry, proposer) => this.#uponDecided(entry, proposer))
    cluster.on.effect.push((host, effect) => host.correct && this.#hear(host, effect))
    cluster.on.crash.push((host) => {
      for (const [id, call] of this.open) if (call.host === host) this.open.delete(id)
    })
  }

  awaits(host: Host, what?: 'approval'): boolean {
    for (const call of this.open.values()) {
      if (call.host === host && (what === undefined || typeof call.subject !== 'number')) return true
    }
    return false
  }

  propose(host: Host, length: number): void {
    const value = this.#cluster.values.fresh(length)
    const call = { host, subject: length }
    this.#proposals.set(toHex(this.#cluster.hash(value)), call)
    host.handle({ type: 'propose', id: this.#place(call), value })
  }

  approve(host: Host, plan: Plan): void {
    host.handle({ type: 'approve', id: this.#place({ host, subject: plan }), plan })
  }

  #place(call: Call): number {
    if (call.host.correct && call.host.replica !== undefined) this.open.set(this.#nextId, call)
    return this.#nextId++
  }

  #uponDecided({ height, certificate: { header }, value }: Entry, proposer: Host): void {
    if (!proposer.correct || header.empty) return
    if (!holdsValue(header)) {
      const entry = decodeChangeEntry(value)
      for (const call of this.open.values()) {
        if (call.host !== proposer || typeof call.subject === 'number' || entry === undefined) continue
        if ('approval' in entry && samePlan(entry.approval, call.subject)) call.decidedAt = height
      }
      return
    }
    const call = this.#proposals.get(toHex(header.hash))
    const what = `Height ${height} has a value of ${proposer.peerId}`
    if (call?.host !== proposer) throw new Violation('validity', `${what}, which that host never proposed`)
    if (call.decidedAt !== undefined)
      throw new Violation('exactly-once', `${what}, which height ${call.decidedAt} has too`)
    if (call.rejected === true) throw new Violation('exactly-once', `${what}, which was rejected`)
    call.decidedAt = height
  }

  #hear(host: Host, effect: ParticipantEffect): void {
    const id = effect.type === 'approved' ? effect.id : 'proposal' in effect ? effect.proposal : undefined
    if (id === undefined) return
    const call = this.open.get(id)
    this.open.delete(id)
    if (call?.host === host && this.#isTrue(call, effect)) return
    const answer =
      effect.type === 'reject' ? `rejected as ${effect.cause}` : effect.type === 'deliver' ? 'decided' : effect.type
    throw new Violation('exactly-once', `${host.peerId} was wrongly told that its call ${id} was ${answer}`)
  }

  #isTrue(call: Call, effect: ParticipantEffect): boolean {
    const { host, subject, decidedAt } = call
    const { model } = this.#annals
    if (effect.type === 'deliver') return decidedAt === effect.entry.height
    if (effect.type === 'approved') {
      if (typeof subject === 'number') return false
      return decidedAt !== undefined || [...model.adoptions.values()].some((plan) => samePlan(plan, subject))
    }
    const votes = host.replica?.membership.hasShare === true
    if (effect.type !== 'reject') return host.checkpoints?.prunes === true || !votes
    call.rejected = true
    if (typeof subject !== 'number') {
      return effect.cause === 'no-vote'
        ? !votes
        : subject.committee !== host.seat.committee.number || subject.committee < model.committees.length - 1
    }
    if (decidedAt !== undefined) return false
    return effect.cause === 'no-vote'
      ? !votes
      : effect.cause === 'too-large' && subject > host.seat.parameters.maxValueBytes
  }
}
