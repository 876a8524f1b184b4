// DARE-Stark's dispersal. It ends with a certificate that t + 1 correct members hold shards of one valid value.
//
// One dispersal costs about three times the value, so all n members can afford one, and nothing is paced. The opening
// is DARE's, except that a value is never forwarded: an opener with none signs its turn over to a waiting member. If the
// opening fails, every member disperses. Later views add nothing, but their messages show who is stuck.
import { Confirmer } from '../disperser/confirmer.js'
import type { Dispersing, Held, MakePrelude, Prelude } from '../disperser/dispersing.js'
import { type Certificate, type Header, nothing } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'
import type { WaitingMembers } from '../runtime/log-view.js'
import type { Offering } from '../runtime/offering.js'
import { PERIOD_DELTAS } from '../runtime/patience.js'
import { Sync } from '../sync/sync.js'
import { ShardAcknowledger } from './shard-acknowledger.js'
import { ShardSender } from './shard-sender.js'

export type ShardDisperserBody = BodyOf<
  'opening' | 'turn' | 'decline' | 'shard-dispersal' | 'ack' | 'confirm' | 'view-completed' | 'enter-view'
>

/** Members enter a view 2δ apart, and then it takes a dispersal, an ACK and a CONFIRM. The rest is for proofs. */
const VIEW_DELTAS = 10

export class ShardDisperser implements Dispersing<ShardDisperserBody> {
  readonly #context: Context
  readonly #openingContext: Context
  readonly #offering: Offering
  readonly #confirmer: Confirmer
  readonly #acknowledger: ShardAcknowledger
  readonly #dispersal: ShardSender
  readonly #opening: Prelude
  readonly #sync: Sync
  /** On the opener: its signatures on the turn, by the member that it gave each to. */
  readonly #turns = new Map<number, Uint8Array>()
  #view = 0

  constructor(
    context: Context,
    offering: Offering,
    waiting: WaitingMembers,
    prelude: MakePrelude,
    acquire: (certificate: Certificate) => void
  ) {
    this.#context = context
    this.#openingContext = context.fork()
    this.#offering = offering
    this.#confirmer = new Confirmer(context, (certificate) => {
      if (certificate.header.opened) waiting.pardon(certificate.header.proposer)
      this.stop()
      acquire(certificate)
    })
    this.#acknowledger = new ShardAcknowledger(context)
    this.#dispersal = new ShardSender(context, offering, this.#acknowledger)
    this.#opening = prelude(this.#openingContext, {
      open: (header) => this.#dispersal.begin(header),
      signOver: (member) => this.#signOver(member)
    })
    this.#sync = new Sync(context, {
      kind: 'view',
      firstView: 0,
      deltaMs: (view) => context.deltaMs(Math.max(view - 1, 0)),
      durationDeltas: (view) => (view === 0 ? PERIOD_DELTAS : VIEW_DELTAS),
      prolong: (view) => view === 0 && this.#opening.prolong(),
      advance: (view) => this.#uponAdvance(view)
    })
  }

  get vacant(): boolean {
    return !this.#context.closed && !this.#offering.used && this.#view === 0 && !this.#opening.taken
  }

  get held(): Held {
    return { bytes: this.#acknowledger.heldBytes, messages: this.#sync.held }
  }

  /** A dispersal that claims to be of this header, and is unchecked. */
  candidate(header: Header): BodyOf<'shard-dispersal'> | undefined {
    return this.#acknowledger.candidate(header)
  }

  start(): void {
    if (this.#confirmer.resume()) return
    this.#dispersal.resume()
    this.#sync.start()
  }

  stop(): void {
    this.#openingContext.close()
    this.#context.close()
  }

  receive(from: number, body: ShardDisperserBody): void {
    if (body.kind === 'shard-dispersal') {
      if (body.header.opened && from === this.#context.turn.opener) this.#opening.uponOpened()
      return this.#acknowledger.receive(from, body)
    }
    if (this.#context.closed) return
    switch (body.kind) {
      case 'ack':
        return this.#dispersal.uponAck(from, body.signature)
      case 'confirm':
        return this.#confirmer.receive(from, body.certificate)
      case 'turn':
        return this.#uponTurn(from, body.signature)
      case 'opening':
      case 'decline':
        if (this.#view === 0) this.#opening.receive(from, body)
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
    if (this.#view === 0) {
      this.#opening.resend(peer)
      this.#sendTurn(peer)
    }
    this.#dispersal.resend(peer)
    this.#acknowledger.resend(peer)
  }

  #uponAdvance(view: number): void {
    const { self } = this.#context
    this.#view = view
    this.#context.reportPhase('dispersal', view)
    if (view === 0) return this.#opening.start(this.#acknowledger.acknowledged(self))
    this.#openingContext.close()
    this.#acknowledger.leaveOpening()
    if (!this.#dispersal.begun) this.#offering.take((offer) => this.#dispersal.begin(offer ?? nothing(self, false)))
  }

  #signOver(member: number): void {
    this.#turns.set(member, this.#context.sign({ kind: 'turn', view: member }))
    this.#sendTurn(member)
  }

  #sendTurn(member: number): void {
    const signature = this.#turns.get(member)
    if (signature !== undefined) this.#context.send([member], { kind: 'turn', signature })
  }

  /** A member disperses only once, so it checks the signature that the others will. */
  #uponTurn(from: number, signature: Uint8Array): void {
    const { turn, self, runtime } = this.#context
    if (this.#view !== 0 || this.#opening.asked) return
    if (from !== turn.opener || !this.#context.verifyShare(from, { kind: 'turn', view: self }, signature)) {
      return runtime.distrust(from, 'a forged turn')
    }
    this.#opening.uponAsked((header) => this.#dispersal.begin(header, signature))
  }
}
