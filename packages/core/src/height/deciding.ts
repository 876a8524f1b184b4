// The part of a height that DARE and DARE-Stark share: the opening, and if that fails, dispersal and Agreement.
import type { Agreement, AgreementBody } from '../agreement/agreement.js'
import { Confirmer } from '../disperser/confirmer.js'
import type { Dispersing } from '../disperser/dispersing.js'
import type { Certificate } from '../model/header.js'
import { type Body, type BodyOf, isOpeningBody, type OpeningBody } from '../model/messages.js'
import { Opening, type Surroundings } from '../opening/opening.js'
import type { Context } from '../runtime/context.js'
import { Offering } from '../runtime/offering.js'
import { inOpening } from '../storage/records.js'
import { Sync } from '../sync/sync.js'

export type Held = { bytes: number; messages: number }

export type DecidingBody =
  AgreementBody | OpeningBody | BodyOf<'ack' | 'confirm' | 'view-completed' | 'enter-view' | 'decide'>

/** The two phases of the paper. The simulator's baseline swaps them for its own. */
export interface Phases<Disperser> {
  disperser(context: Context, offering: Offering, acquire: (certificate: Certificate) => void): Disperser
  agreement(context: Context): Agreement
}

/** What a decision leaves for retrieval. */
export interface Leftovers<Disperser> {
  disperser: Disperser
  opening: Opening | undefined
  /** The longest to wait for the value to arrive by itself. */
  waitDeltas: number
}

/** From the start of an opening until a member asks for its value, or from a later decision: all that trickling can win. */
const LONGEST_WAIT_DELTAS = 10

interface Voting<Disperser> {
  /** Closed when a certificate is acquired. */
  dispersing: Context
  offering: Offering
  opening: Opening | undefined
  sync: Sync
  confirmer: Confirmer
  disperser: Disperser
  agreement: Agreement
}

export class Deciding<Message extends Body, Disperser extends Dispersing<Message | BodyOf<'ack'>>> {
  readonly #context: Context
  readonly #around: Surroundings
  readonly #decided: (decision: Certificate, leftovers: Leftovers<Disperser>) => void
  /** Dropped at the decision, with all that they hold. */
  #voting: Voting<Disperser> | undefined
  readonly #answered = new Set<number>()
  #started = false
  #admitted = false

  constructor(
    context: Context,
    around: Surroundings,
    phases: Phases<Disperser>,
    decided: (decision: Certificate, leftovers: Leftovers<Disperser>) => void
  ) {
    this.#context = context
    this.#around = around
    this.#decided = decided
    this.#voting = wire(context, around, phases)
  }

  get over(): boolean {
    return this.#voting === undefined
  }

  /** Until the decision. */
  get opening(): Opening | undefined {
    return this.#context.store.state.decision === undefined ? this.#voting?.opening : undefined
  }

  /** Until dispersal is over. */
  get offering(): Offering | undefined {
    return this.#voting?.dispersing.closed === false ? this.#voting.offering : undefined
  }

  get held(): Held {
    if (this.#voting === undefined) return { bytes: 0, messages: 0 }
    const { opening, sync, disperser, agreement } = this.#voting
    const { bytes = 0, messages = 0 } = opening?.held ?? {}
    return { bytes: bytes + disperser.heldBytes, messages: messages + sync.held + agreement.held }
  }

  start(): void {
    if (this.#started || this.#voting === undefined) return
    this.#started = true
    const { opening, confirmer, sync } = this.#voting
    const { state } = this.#context.store
    if (state.decision !== undefined) return this.#decide(state.decision)
    if (opening === undefined || !inOpening(state)) confirmer.listen()
    if (!confirmer.done) sync.start()
    opening?.start()
  }

  stop(): void {
    this.#context.validations.stop()
    this.#voting?.opening?.stop()
    this.#voting?.dispersing.close()
    this.#voting?.agreement.stop()
    this.#voting = undefined
  }

  receive(from: number, body: DecidingBody): void {
    if (body.kind === 'admit') this.#uponAdmit(from, body.member)
    if (this.#voting === undefined) return this.#uponLate(from, body)
    const { dispersing, opening, sync, confirmer, disperser, agreement } = this.#voting
    if (isOpeningBody(body)) return opening?.receive(from, body)
    switch (body.kind) {
      case 'decide':
        return this.#uponDecide(from, body.certificate)
      case 'ack':
        return (body.opened ? opening : disperser)?.receive(from, body)
      case 'confirm':
        if (!dispersing.closed) confirmer.receive(from, body.certificate)
        return
      case 'view-completed':
      case 'enter-view':
        if (!dispersing.closed) sync.receive(from, body)
        if (!inOpening(this.#context.store.state)) opening?.leave()
        return
      case 'prepare':
      case 'commit-vote':
        return (opening !== undefined && body.view === 1 ? opening : agreement).receive(from, body)
      default:
        return agreement.receive(from, body)
    }
  }

  /** A message that only this mode's disperser has. */
  disperse(from: number, body: Message): void {
    this.#voting?.disperser.receive(from, body)
  }

  resend(peer: number): void {
    if (this.#voting === undefined) return this.#sendDecision([peer])
    if (!this.#started) return
    const { opening, sync, confirmer, disperser, agreement } = this.#voting
    opening?.resend(peer)
    if (confirmer.done) {
      // A CONFIRM moves nobody who is still in the opening.
      if (opening !== undefined) sync.resendFirst(peer)
      confirmer.resend(peer)
    } else {
      sync.resend(peer)
      disperser.resend(peer)
    }
    agreement.resend(peer)
  }

  /** Once for each height, and also after its decision, which can overtake it. */
  #uponAdmit(from: number, member: number): void {
    const { turn, height } = this.#context
    if (from !== turn.opener || this.#admitted) return
    this.#admitted = true
    this.#around.transfers.admit(member, height, from)
  }

  /** A commit QC counts from anyone, for any view, and at any time. */
  #uponDecide(from: number, decision: Certificate): void {
    const { view, header, signature } = decision
    if (!this.#context.verify(from, { kind: 'commit', view, header }, signature)) return
    this.#context.store.save({ decision })
    this.#decide(decision)
  }

  #decide(decision: Certificate): void {
    if (this.#voting === undefined) return
    const { disperser, opening } = this.#voting
    const spent = decision.header.opened ? (opening?.deltas ?? 0) : 0
    this.stop()
    this.#sendDecision(this.#context.runtime.others)
    this.#decided(decision, { disperser, opening, waitDeltas: Math.max(LONGEST_WAIT_DELTAS - spent, 1) })
  }

  /** Only a timer sends these, so their sender is stuck. Other late messages have merely crossed our DECIDE. */
  #uponLate(from: number, { kind }: Body): void {
    if (kind !== 'view-completed' && kind !== 'epoch-completed' && kind !== 'view-change') return
    if (!this.#answered.has(from)) this.#sendDecision([from])
    this.#answered.add(from)
  }

  #sendDecision(to: readonly number[]): void {
    const certificate = this.#context.store.state.decision
    if (certificate !== undefined) this.#context.send(to, { kind: 'decide', certificate })
  }
}

function wire<Disperser extends Dispersing<never>>(
  context: Context,
  around: Surroundings,
  phases: Phases<Disperser>
): Voting<Disperser> {
  const { parameters, validations } = context
  const dispersing = context.fork()
  const offering = new Offering(dispersing, around.values)
  const agreement = phases.agreement(context.fork())
  const acquire = (certificate: Certificate): void => {
    dispersing.close()
    agreement.propose(certificate)
  }
  const disperser = phases.disperser(dispersing, offering, acquire)
  const confirmer = new Confirmer(context, acquire)
  const sync: Sync = new Sync(dispersing, {
    kind: 'view',
    // To Sync, the opening is view 0.
    firstView: parameters.opening ? 0 : 1,
    deltaMs: (view) => disperser.deltaMs(view),
    durationDeltas: (view) => (view === 0 ? undefined : disperser.viewDeltas),
    prolong: () => parameters.opening && validations.excuses(disperser.viewDeltas),
    advance(view) {
      if (view === 0) return
      // Only now, or any member could end an opening by replaying a certificate.
      confirmer.listen()
      if (!confirmer.done) disperser.advance(view)
    }
  })
  const opening = parameters.opening
    ? new Opening(context, offering, around, {
        complete: () => sync.complete(),
        confirm: (from, { certificate }) => confirmer.receive(from, certificate)
      })
    : undefined
  return { dispersing, offering, opening, sync, confirmer, disperser, agreement }
}
