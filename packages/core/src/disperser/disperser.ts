// Disperser, the paper's Algorithm 2. It ends with a certificate that t + 1 correct members hold some valid value.
//
// Each view has X leaders, and each of them sends its value to Y members per δ. That pacing is the paper's idea: at GST,
// leaders that were left in old views learn of it within 3δ, and so waste 3Y copies each, and not n.
import { type Certificate, type Header, nothing } from '../model/header.js'
import { firstViewOfNothing, leadsDispersal, viewsPerRotation } from '../model/leaders.js'
import type { BodyOf } from '../model/messages.js'
import { type Context, Timer } from '../runtime/context.js'
import type { Offering } from '../runtime/offering.js'
import { PERIOD_DELTAS } from '../runtime/patience.js'
import { Sync } from '../sync/sync.js'
import { Acknowledger } from './acknowledger.js'
import { Confirmer } from './confirmer.js'
import type { MakePrelude, Prelude } from './dispersing.js'
import { Sender } from './sender.js'

export type DisperserBody = BodyOf<
  'opening' | 'offer' | 'decline' | 'dispersal' | 'ack' | 'confirm' | 'view-completed' | 'enter-view'
>

export class Disperser {
  readonly #context: Context
  readonly #openingContext: Context
  readonly #offering: Offering
  readonly #confirmer: Confirmer
  readonly #acknowledger: Acknowledger
  readonly #opening: Prelude
  readonly #sync: Sync
  readonly #pacingTimer: Timer
  #opened: Sender | undefined
  #paced: Sender | undefined
  #view = 0

  constructor(context: Context, offering: Offering, prelude: MakePrelude, acquire: (certificate: Certificate) => void) {
    const { parameters } = context
    this.#context = context
    this.#openingContext = context.fork()
    this.#offering = offering
    this.#confirmer = new Confirmer(context, (certificate) => {
      this.stop()
      acquire(certificate)
    })
    this.#acknowledger = new Acknowledger(context)
    this.#opening = prelude(this.#openingContext, { open: (header) => this.#open(header) })
    this.#pacingTimer = new Timer(context, () => this.#sendToNextGroup())
    this.#sync = new Sync(context, {
      kind: 'view',
      firstView: parameters.opening ? 0 : 1,
      deltaMs: (view) => this.#deltaMs(view),
      // The paper's view_duration: Δ + 2δ, where Δ = δ·n/Y + 3δ.
      durationDeltas: (view) => (view === 0 ? PERIOD_DELTAS : Math.ceil(parameters.members / parameters.groupSize) + 5),
      prolong: (view) => view === 0 && this.#opening.prolong(),
      advance: (view) => this.#uponAdvance(view)
    })
  }

  /** Whether a value of this member could still be placed here. */
  get vacant(): boolean {
    if (this.#context.closed || this.#offering.used) return false
    return !this.#context.parameters.opening || (this.#view === 0 && !this.#opening.taken)
  }

  get held(): { bytes: number; messages: number } {
    return { bytes: this.#acknowledger.heldBytes, messages: this.#sync.held }
  }

  candidates(header: Header): { from: number; value: Uint8Array }[] {
    return this.#acknowledger.candidates(header)
  }

  start(): void {
    if (!this.#confirmer.resume()) this.#sync.start()
  }

  stop(): void {
    this.#acknowledger.stop()
    this.#openingContext.close()
    this.#context.close()
  }

  receive(from: number, body: DisperserBody): void {
    if (body.kind === 'dispersal') {
      if (body.header.opened && from === this.#context.turn.opener) this.#opening.uponOpened()
      return this.#acknowledger.receive(from, body)
    }
    if (this.#context.closed) return
    switch (body.kind) {
      case 'ack':
        return (body.opened ? this.#opened : this.#paced)?.uponAck(from, body.signature)
      case 'confirm':
        return this.#confirmer.receive(from, body.certificate)
      case 'opening':
      case 'offer':
      case 'decline':
        if (this.#context.parameters.opening && this.#view === 0) this.#opening.receive(from, body)
        return
      default:
        return this.#sync.receive(from, body)
    }
  }

  progress(from: number): void {
    this.#opening.progress(from)
  }

  resend(peer: number): void {
    if (this.#confirmer.resend(peer)) return
    this.#sync.resend(peer)
    if (this.#view === 0) this.#opening.resend(peer)
    this.#opened?.resend(peer)
    this.#paced?.resend(peer)
    this.#acknowledger.resend(peer)
  }

  #uponAdvance(view: number): void {
    const { self, parameters, height, turn } = this.#context
    this.#view = view
    this.#context.reportPhase('dispersal', view)
    if (view === 0) return this.#opening.start(this.#acknowledger.acknowledged(true, self))
    this.#openingContext.close()
    this.#acknowledger.advance(view)
    if (!this.#leading) return
    // The others keep one value per sender, so a leader stays with its first choice, also after a restart.
    const earlier = this.#acknowledger.acknowledged(false, self)
    if (earlier !== undefined) return this.#lead(earlier)
    this.#offering.take((offer) => {
      if (offer !== undefined) this.#lead(offer)
      else if (view >= firstViewOfNothing(parameters, height, turn)) this.#lead(nothing(self, false))
    })
  }

  #open(header: Header): void {
    this.#opened = this.#disperse(header)
    this.#opened.sendToNext(this.#context.parameters.members)
  }

  #lead(header: Header): void {
    this.#paced ??= this.#disperse(header)
    // The timer runs across views, so that no two groups are ever less than δ apart.
    if (!this.#pacingTimer.running) this.#sendToNextGroup()
  }

  #disperse(header: Header): Sender {
    this.#acknowledger.acknowledge(header)
    return new Sender(this.#context, header)
  }

  #sendToNextGroup(): void {
    if (this.#paced === undefined || this.#paced.sentToAll || !this.#leading) return
    this.#paced.sendToNext(this.#context.parameters.groupSize)
    this.#pacingTimer.measure(this.#deltaMs(this.#view))
  }

  get #leading(): boolean {
    const { parameters, height, self } = this.#context
    return leadsDispersal(parameters, height, this.#view, self)
  }

  /** Doubles once per rotation, which has a correct leader. Doubling per view would reward t silent ones. */
  #deltaMs(view: number): number {
    return this.#context.deltaMs(Math.floor(Math.max(view - 1, 0) / viewsPerRotation(this.#context.parameters)))
  }
}
