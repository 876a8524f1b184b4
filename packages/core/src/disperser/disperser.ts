// Disperser, the paper's Algorithm 2. It ends with a certificate that t + 1 correct members hold some valid value.
//
// Each view has X leaders, and each of them sends its value to Y members per δ. That pacing is the paper's idea: at GST,
// leaders that were left in old views learn of it within 3δ, and so waste 3Y copies each, and not n.
import { type Header, nothing } from '../model/header.js'
import { firstViewOfNothing, leadsDispersal, viewsPerRotation } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import type { Offering } from '../runtime/offering.js'
import { Timer } from '../runtime/scope.js'
import { Acknowledger } from './acknowledger.js'
import type { Dispersing } from './dispersing.js'
import { Sender } from './sender.js'

export type DisperserBody = BodyOf<'dispersal' | 'ack'>

export class Disperser implements Dispersing<DisperserBody> {
  readonly #context: Context
  readonly #offering: Offering
  readonly #acknowledger: Acknowledger
  readonly #pacingTimer: Timer
  #sender: Sender | undefined
  #groupSize: number
  #view = 0

  constructor(context: Context, offering: Offering) {
    this.#context = context
    this.#offering = offering
    this.#acknowledger = new Acknowledger(context)
    this.#pacingTimer = new Timer(context, () => this.#sendToNextGroup())
    this.#groupSize = context.parameters.groupSize
  }

  get heldBytes(): number {
    return this.#acknowledger.heldBytes
  }

  /** Δ + 2δ, where Δ = δ·n/Y + 3δ. */
  get viewDeltas(): number {
    const { members, groupSize } = this.#context.parameters
    return Math.ceil(members / groupSize) + 5
  }

  /** Doubles once per rotation, which has a correct leader. Doubling per view would reward t silent ones. */
  deltaMs(view: number): number {
    return this.#context.deltaMs(Math.floor(Math.max(view - 1, 0) / viewsPerRotation(this.#context.parameters)))
  }

  candidates(header: Header): { from: number; value: Uint8Array }[] {
    return this.#acknowledger.candidates(header)
  }

  advance(view: number): void {
    const { self, parameters, height, turn, store } = this.#context
    this.#view = view
    this.#context.reportPhase('dispersal', view)
    this.#acknowledger.advance(view)
    if (!this.#leading) return
    // The others keep one value per sender, so a leader stays with its first choice, also after a restart.
    const earlier = store.acknowledged(self)
    if (earlier !== undefined) return this.#lead(earlier)
    this.#offering.take((offer) => {
      if (offer !== undefined) this.#lead(offer)
      else if (view >= firstViewOfNothing(parameters, height, turn)) this.#lead(nothing(self, false))
    })
  }

  receive(from: number, body: DisperserBody): void {
    if (body.kind === 'dispersal') this.#acknowledger.receive(from, body)
    else if (!this.#context.closed) this.#sender?.uponAck(from, body.signature)
  }

  resend(peer: number): void {
    this.#sender?.resend(peer)
    this.#acknowledger.resend(peer)
  }

  #lead(header: Header): void {
    if (this.#sender === undefined) {
      this.#acknowledger.acknowledge(header)
      this.#sender = new Sender(this.#context, header)
      // "Nothing" has no bytes to waste.
      if (header.empty) this.#groupSize = Infinity
    }
    // The timer runs across views, so that no two groups are ever less than δ apart.
    if (!this.#pacingTimer.running) this.#sendToNextGroup()
  }

  #sendToNextGroup(): void {
    if (this.#sender === undefined || this.#sender.sentToAll || !this.#leading) return
    this.#sender.sendToNext(this.#groupSize)
    this.#pacingTimer.measure(this.deltaMs(this.#view))
  }

  get #leading(): boolean {
    const { parameters, height, self } = this.#context
    return leadsDispersal(parameters, height, this.#view, self)
  }
}
