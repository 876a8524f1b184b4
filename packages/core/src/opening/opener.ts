// The opener's part in the opening: find a value, open with it, and keep the others waiting meanwhile.
//
// It prefers a benched member whose turn this is, then a value of its own, then a waiting member, then "nothing".
import type { PreludeUser } from '../disperser/dispersing.js'
import { examine } from '../disperser/examine.js'
import { type Header, nothing } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import { type Context, Timer } from '../runtime/context.js'
import type { WaitingMembers } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'
import { Patience, PERIOD_DELTAS, transferPeriods } from '../runtime/patience.js'
import { validate } from '../runtime/validation.js'
import { Heartbeat } from './heartbeat.js'

/** A member that has since placed its value declines, and each such answer costs 2δ. An empty height costs little more. */
const MAX_ASKS = 2

export class Opener {
  readonly #context: Context
  readonly #offering: Offering
  readonly #waiting: WaitingMembers
  readonly #user: PreludeUser
  readonly #heartbeat: Heartbeat
  readonly #offerTimer: Timer
  /** Half of the others' patience, so that the value can still be passed on. */
  readonly #patience: Patience
  readonly #asked: number[] = []
  #awaited: number | undefined

  constructor(context: Context, offering: Offering, waiting: WaitingMembers, user: PreludeUser) {
    this.#context = context
    this.#offering = offering
    this.#waiting = waiting
    this.#user = user
    this.#heartbeat = new Heartbeat(context, [...context.runtime.others, context.self])
    this.#offerTimer = new Timer(context, () => this.#uponOfferTimer())
    this.#patience = new Patience(transferPeriods(context.parameters) / 2)
  }

  /** @param earlier what this member opened with before a restart */
  start(earlier: Header | undefined): void {
    if (earlier !== undefined) {
      this.#heartbeat.announce(earlier.proposer)
      return this.#user.open(earlier)
    }
    const owed = this.#waiting.owed(this.#context.height)
    if (owed === undefined) this.#choose(true)
    else this.#ask(owed)
  }

  receive(from: number, body: BodyOf<'opening' | 'offer' | 'decline'>): void {
    if (from !== this.#awaited) return
    if (body.kind === 'opening') return this.#patience.heard()
    this.#awaited = undefined
    this.#offerTimer.cancel()
    if (body.kind === 'decline') return this.#choose(this.#asked.length < MAX_ASKS)
    examine(this.#context, from, body, (genuine) => {
      if (!genuine) return this.#giveUpOn(from)
      validate(this.#context, from, body.payload, ({ valid }) => (valid ? this.#forward(body) : this.#giveUpOn(from)))
    })
  }

  progress(from: number): void {
    if (from === this.#awaited) this.#patience.heard()
  }

  resend(peer: number): void {
    this.#heartbeat.resend(peer)
  }

  #forward({ header, signature, payload }: BodyOf<'offer'>): void {
    this.#waiting.pardon(header.proposer)
    this.#context.store.keep(header, payload)
    this.#context.store.save({ endorsement: signature })
    this.#user.open(header)
  }

  #choose(mayAsk: boolean): void {
    const { self, height } = this.#context
    if (this.#offering.possible) this.#heartbeat.announce(self)
    this.#offering.take((offer) => {
      if (this.#context.closed) return
      if (offer !== undefined) return this.#user.open({ ...offer, opened: true })
      const member = mayAsk ? this.#waiting.next(height, this.#asked) : undefined
      if (member !== undefined) return this.#ask(member)
      this.#heartbeat.announce(self)
      this.#user.open(nothing(self, true))
    })
  }

  #ask(member: number): void {
    this.#asked.push(member)
    this.#awaited = member
    this.#heartbeat.announce(member)
    this.#user.signOver?.(member)
    this.#offerTimer.measure(PERIOD_DELTAS * this.#context.deltaMs())
  }

  #uponOfferTimer(): void {
    if (this.#patience.extend()) return this.#offerTimer.measure(PERIOD_DELTAS * this.#context.deltaMs())
    const member = this.#awaited
    this.#awaited = undefined
    if (member !== undefined) this.#giveUpOn(member)
  }

  /** The opening goes on without the member, or a faulty one could get a correct opener benched. */
  #giveUpOn(member: number): void {
    this.#waiting.shun(member)
    this.#choose(false)
  }
}
