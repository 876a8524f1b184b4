// The opening, which is not in the paper: a view 0 whose one leader sends to everyone at once. On an ordinary day it is
// the only view, and a value crosses each link once. This file is every member's part; opener.ts is the opener's.
import type { Header } from '../header.js'
import type { Waiting } from '../log/waiting.js'
import type { BodyOf } from '../messages.js'
import type { Context } from '../runtime/context.js'
import { Patience, transferPeriods } from '../runtime/patience.js'
import { Heartbeat } from './heartbeat.js'
import type { Offering } from './offering.js'
import { Opener } from './opener.js'

export class Opening {
  readonly #context: Context
  readonly #offering: Offering
  readonly #opener: Opener | undefined
  readonly #patience: Patience
  readonly #heartbeat: Heartbeat
  #taken = false
  #asked = false
  #answer: BodyOf<'offer' | 'decline'> | undefined

  constructor(context: Context, offering: Offering, waiting: Waiting, open: (header: Header) => void) {
    this.#context = context
    this.#offering = offering
    this.#opener = context.turn.opener === context.self ? new Opener(context, offering, waiting, open) : undefined
    this.#patience = new Patience(transferPeriods(context.parameters))
    this.#heartbeat = new Heartbeat(context, [context.turn.opener])
  }

  /** Whether the opener has chosen, so that a member with a value should look to a later height. */
  get taken(): boolean {
    return this.#taken
  }

  start(earlier: Header | undefined): void {
    this.#opener?.start(earlier)
  }

  /** Whether to stay in the opening for another period. */
  prolong(): boolean {
    if (this.#patience.extend()) return true
    const { runtime, height, turn } = this.#context
    runtime.report({ type: 'timeout', height, opener: turn.opener, deltaMs: this.#context.deltaMs() })
    return false
  }

  receive(from: number, body: BodyOf<'opening' | 'offer' | 'decline'>): void {
    if (from !== this.#context.turn.opener) return this.#opener?.receive(from, body)
    if (body.kind !== 'opening') return
    this.#taken = true
    this.#patience.heard()
    if (body.member === this.#context.self && this.#opener === undefined) this.#uponAsked()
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

  #uponAsked(): void {
    if (this.#asked) return
    this.#asked = true
    const context = this.#context
    if (this.#offering.possible) this.#heartbeat.announce(context.self)
    this.#offering.take((offer) => {
      if (context.closed) return
      const payload = offer === undefined ? undefined : context.store.value(offer)
      if (offer === undefined || payload === undefined) {
        this.#heartbeat.stop()
        this.#answer = { kind: 'decline' }
      } else {
        const header = { ...offer, opened: true }
        this.#answer = { kind: 'offer', header, signature: context.sign({ kind: 'offer', view: 0, header }), payload }
      }
      context.send([context.turn.opener], this.#answer)
    })
  }
}
