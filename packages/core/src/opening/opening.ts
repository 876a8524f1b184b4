// The opening, which is not in the paper: a first view whose one leader, the opener, speaks to everyone at once. On an
// ordinary day it is the only view. This file is its timer, and routes its messages to the four parts.
import type { Header } from '../model/header.js'
import type { BodyOf, OpeningBody } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import type { OwnValues, WaitingMembers } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'
import { inOpening } from '../storage/records.js'
import type { Transfers } from '../transfer/transfers.js'
import { Answerer } from './answerer.js'
import { Applicant } from './applicant.js'
import { FirstView } from './first-view.js'
import { Opener } from './opener.js'
import type { Stragglers } from './prepare-shares.js'

const SILENT_DELTAS = 4
const HEARD_DELTAS = 8

/** What the log passes down to each height. */
export interface Surroundings {
  values: OwnValues
  waiting: WaitingMembers
  transfers: Transfers
  stragglers: Stragglers
}

export interface OpeningUser {
  /** This member is ready to leave. It stays, and votes, until a quorum is. */
  complete(): void
  /** Checks and keeps a dispersal certificate. */
  confirm(from: number, prepare: BodyOf<'prepare'>): boolean
}

export class Opening {
  readonly #context: Context
  /** Closed when this member leaves. It then only counts shares. */
  readonly #inside: Context
  readonly #offering: Offering
  readonly #user: OpeningUser
  readonly #firstView: FirstView
  readonly #applicant: Applicant
  readonly #answerer: Answerer
  readonly #opener: Opener | undefined
  #candidate: BodyOf<'prepare-value'> | undefined
  #admit: BodyOf<'admit'> | undefined
  #deltas = 0
  #started = false
  #heard = false
  #named = false
  #completed: boolean

  constructor(context: Context, offering: Offering, around: Surroundings, user: OpeningUser) {
    const { values, waiting, transfers, stragglers } = around
    const inside = context.fork()
    const { turn, self, store } = context
    if (!inOpening(store.state)) inside.close()
    const opener = turn.opener === self ? new Opener(inside, offering, waiting, transfers) : undefined
    this.#context = context
    this.#inside = inside
    this.#offering = offering
    this.#user = user
    this.#opener = opener
    this.#firstView = new FirstView(context, stragglers)
    this.#answerer = new Answerer(inside, offering, transfers.inbound)
    this.#applicant = new Applicant(inside, offering, values, {
      send: (body) => (opener === undefined ? context.send([turn.opener], body) : opener.receive(self, body)),
      settled: () => opener?.reconsider()
    })
    this.#completed = store.state.views?.completed ?? false
    this.#named = store.state.voted !== undefined || store.acknowledged('opening') !== undefined
  }

  /** Whether the opener could still pick a value of this member. */
  get vacant(): boolean {
    const reserved = this.#admit?.waits === true && this.#admit.member !== this.#context.self
    return this.#unspoken && !reserved && !this.#offering.used
  }

  /** Whether the opener is waiting for this member's offer. */
  get awaited(): boolean {
    return this.vacant && this.#admit?.waits === true
  }

  /** Whether this member could still be given a transfer's turn here, and if so whether it has asked. */
  get turn(): 'free' | 'requested' | 'gone' {
    if (this.#inside.closed || this.#admit !== undefined) return 'gone'
    if (this.#applicant.requested) return 'requested'
    return this.#unspoken ? 'free' : 'gone'
  }

  /** For how many δ this opening has run, or Infinity if it has failed. */
  get deltas(): number {
    return inOpening(this.#context.store.state) ? this.#deltas : Infinity
  }

  get held(): { bytes: number; messages: number } {
    return {
      bytes: (this.#candidate?.payload.length ?? 0) + (this.#opener?.heldBytes ?? 0),
      messages: this.#firstView.held + this.#answerer.held
    }
  }

  /** A small value that the opener has sent, and that may be unchecked. */
  get candidate(): { header: Header; payload: Uint8Array } | undefined {
    return this.#candidate
  }

  start(): void {
    this.#started = true
    this.#firstView.start()
    if (this.#inside.closed) return
    this.#context.reportPhase('dispersal', 0)
    this.#applicant.resume()
    this.#opener?.start()
    this.#tick()
    this.reconsider()
  }

  leave(): void {
    this.#inside.close()
  }

  stop(): void {
    this.leave()
    this.#firstView.stop()
  }

  offer(): void {
    this.#applicant.offer()
  }

  request(): void {
    this.#applicant.request()
  }

  /** The opener may have gone, or a member may have claimed this height. */
  reconsider(): void {
    if (!this.#started || this.#inside.closed) return
    const { runtime, turn, height } = this.#context
    if (runtime.absent(turn.opener, height)) this.#complete()
    this.#opener?.reconsider()
  }

  receive(from: number, body: OpeningBody | BodyOf<'ack' | 'prepare' | 'commit-vote'>): void {
    switch (body.kind) {
      case 'prepare-share':
        return this.#firstView.uponPrepareShare(from, body.header, body.signature)
      case 'commit-vote':
        return this.#firstView.uponCommitShare(from, body.signature)
      case 'vouch':
        return this.#answerer.uponVouch(body.header)
      case 'admit':
      case 'announce':
      case 'prepare-value':
      case 'prepare':
        return from === this.#context.turn.opener ? this.#uponOpener(from, body) : undefined
      case 'request':
      case 'offer':
      case 'decline':
      case 'ack':
      case 'lack':
        if (body.kind === 'lack') this.#offering.placed?.transfer?.takeBack(from)
        return this.#inside.closed ? undefined : this.#opener?.receive(from, body)
      default:
    }
  }

  resend(peer: number): void {
    this.#firstView.resend(peer)
    if (this.#inside.closed) return
    this.#opener?.resend(peer)
    if (peer !== this.#context.turn.opener) return
    this.#applicant.resend()
    this.#answerer.resend()
  }

  get #unspoken(): boolean {
    return !this.#inside.closed && !this.#named && this.#context.turn.needsMarker !== true
  }

  #uponOpener(from: number, body: BodyOf<'admit' | 'announce' | 'prepare-value' | 'prepare'>): void {
    this.#heard = true
    this.#named ||= body.kind !== 'admit'
    if (body.kind === 'prepare-value' && !body.header.empty) this.#candidate ??= body
    if (body.kind === 'prepare') {
      if (this.#user.confirm(from, body)) this.#firstView.vote(body.certificate.header)
    } else if (this.#inside.closed) {
      return
    } else if (body.kind === 'admit') {
      if (this.#admit !== undefined) return
      this.#admit = body
      if (body.member === this.#context.self) this.#applicant.uponAdmitted(body.waits)
    } else if (body.kind === 'announce') {
      this.#answerer.uponAnnounce(body)
    } else if (body.header.empty) {
      this.#firstView.vote(body.header)
    } else if (this.#firstView.mayVote) {
      this.#answerer.uponSmallValue(body, () => this.#firstView.vote(body.header))
    }
  }

  /** Nothing that the opener says adds more time. Only this member's own `validate` can. */
  #tick(): void {
    const inside = this.#inside
    if (this.#completed) return
    inside.after(inside.deltaMs(), () => {
      if (!inside.validations.excuses(1)) this.#deltas++
      if (this.#deltas < (this.#heard ? HEARD_DELTAS : SILENT_DELTAS)) this.#tick()
      else this.#complete()
    })
  }

  #complete(): void {
    if (this.#completed) return
    this.#completed = true
    const { runtime, height, turn } = this.#context
    runtime.report({ type: 'timeout', height, opener: turn.opener, deltaMs: this.#context.deltaMs() })
    this.#user.complete()
  }
}
