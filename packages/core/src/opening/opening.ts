// The opening, which is not in the paper: a view 0 whose one leader sends to everyone at once. On an ordinary day it is
// the only view, and a value crosses each link once. This file is every member's part; opener.ts is the opener's.
import type { Prelude, PreludeUser } from '../disperser/dispersing.js'
import type { Header } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import type { WaitingMembers } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'
import { Patience, transferPeriods } from '../runtime/patience.js'
import { Heartbeat } from './heartbeat.js'
import { Opener } from './opener.js'

/** An opening that goes on after this many periods of 4δ is reported. So is any transfer that takes 10δ. */
const SLOW_PERIODS = 2

export class Opening implements Prelude {
  readonly #context: Context
  readonly #offering: Offering
  readonly #opener: Opener | undefined
  readonly #patience: Patience
  readonly #heartbeat: Heartbeat
  #periods = 0
  #taken = false
  #asked = false
  #answer: BodyOf<'offer' | 'decline'> | undefined

  constructor(context: Context, offering: Offering, waiting: WaitingMembers, user: PreludeUser) {
    this.#context = context
    this.#offering = offering
    this.#opener = context.turn.opener === context.self ? new Opener(context, offering, waiting, user) : undefined
    this.#patience = new Patience(transferPeriods(context.parameters))
    this.#heartbeat = new Heartbeat(context, [context.turn.opener])
  }

  /** Whether the opener has chosen, so that a member with a value should look to a later height. */
  get taken(): boolean {
    return this.#taken
  }

  get asked(): boolean {
    return this.#asked
  }

  start(earlier: Header | undefined): void {
    this.#opener?.start(earlier)
  }

  /** Whether to stay in the opening for another period. */
  prolong(): boolean {
    const { runtime, height, turn } = this.#context
    const about = { height, opener: turn.opener, deltaMs: this.#context.deltaMs() }
    const prolonged = this.#patience.extend()
    if (!prolonged) runtime.report({ type: 'timeout', ...about })
    else if (++this.#periods === SLOW_PERIODS) runtime.report({ type: 'slow', ...about })
    return prolonged
  }

  receive(from: number, body: BodyOf<'opening' | 'offer' | 'decline'>): void {
    if (from !== this.#context.turn.opener) return this.#opener?.receive(from, body)
    if (body.kind !== 'opening') return
    this.#taken = true
    this.#patience.heard()
    const { self, parameters } = this.#context
    // In DARE-Stark, the request is a signed TURN.
    if (body.member === self && from !== self && parameters.mode === 'dare')
      this.uponAsked((header) => this.#offer(header))
  }

  /** On a full uplink, heartbeats can queue behind the very transfer that they speak for. So its bytes count too. */
  progress(from: number): void {
    if (from === this.#context.turn.opener) this.#patience.heard()
    else this.#opener?.progress(from)
  }

  /** The opener's dispersal has arrived. */
  uponOpened(): void {
    this.#taken = true
    this.#answer = undefined
    this.#heartbeat.stop()
  }

  resend(peer: number): void {
    this.#opener?.resend(peer)
    if (peer === this.#context.turn.opener && this.#answer !== undefined) this.#context.send([peer], this.#answer)
  }

  /** The opener has asked for this member's value, and `place` is given it if there is one. */
  uponAsked(place: (header: Header) => void): void {
    if (this.#asked) return
    this.#asked = true
    if (this.#offering.possible) this.#heartbeat.announce(this.#context.self)
    this.#offering.take((offer) => {
      if (this.#context.closed) return
      if (offer !== undefined) return place({ ...offer, opened: true })
      this.#heartbeat.stop()
      this.#reply({ kind: 'decline' })
    })
  }

  #offer(header: Header): void {
    const payload = this.#context.store.value(header)
    if (payload === undefined) throw new Error('A value is offered only once it is stored')
    this.#reply({ kind: 'offer', header, signature: this.#context.sign({ kind: 'offer', view: 0, header }), payload })
  }

  #reply(answer: BodyOf<'offer' | 'decline'>): void {
    this.#answer = answer
    this.#context.send([this.#context.turn.opener], answer)
  }
}
