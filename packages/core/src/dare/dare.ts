// DARE for one height, the paper's Algorithm 1: disperse, agree on a header, retrieve its value.
import { type Certificate, sameValue } from '../header.js'
import type { Proposals } from '../log/proposals.js'
import type { Waiting } from '../log/waiting.js'
import type { Body, BodyOf } from '../messages.js'
import type { Context } from '../runtime/context.js'
import { Agreement } from './agreement.js'
import { Disperser } from './disperser.js'
import { Offering } from './offering.js'
import { Retriever } from './retriever.js'

export type DareBody = Exclude<Body, BodyOf<'waiting' | 'status' | 'resend' | 'fetch' | 'absent'>>

/** The first two phases. The simulator's baseline swaps them for its own. */
export interface Phases {
  disperser(...parts: ConstructorParameters<typeof Disperser>): Pick<Disperser, keyof Disperser>
  agreement(context: Context): Agreement
}

export const DARE_PHASES: Phases = {
  disperser: (...parts) => new Disperser(...parts),
  agreement: (context) => new Agreement(context)
}

export class Dare {
  readonly #context: Context
  readonly #proposals: Proposals
  readonly #retriever: Retriever
  /** Dropped at the decision, with all that they hold. */
  #voting: { disperser: ReturnType<Phases['disperser']>; agreement: Agreement } | undefined
  readonly #answered = new Set<number>()
  #started = false

  constructor(context: Context, proposals: Proposals, waiting: Waiting, phases: Phases) {
    this.#context = context
    this.#proposals = proposals
    this.#retriever = new Retriever(context)
    const agreement = phases.agreement(context.fork())
    const dispersing = context.fork()
    const disperser = phases.disperser(dispersing, new Offering(dispersing, proposals), waiting, (certificate) =>
      agreement.propose(certificate)
    )
    this.#voting = { disperser, agreement }
  }

  /** Whether a value of this member could still be placed here. */
  get vacant(): boolean {
    return this.#voting?.disperser.vacant ?? false
  }

  /** The commit QC and its value, once this member has both. */
  get output(): { certificate: Certificate; value: Uint8Array } | undefined {
    const certificate = this.#context.store.state.decision
    const { value } = this.#retriever
    return certificate === undefined || value === undefined ? undefined : { certificate, value }
  }

  /** What peers have made this height hold in memory, and has not been stored. */
  get held(): { bytes: number; messages: number } {
    const { bytes = 0, messages = 0 } = this.#voting?.disperser.held ?? {}
    return { bytes: bytes + this.#retriever.heldBytes, messages: messages + (this.#voting?.agreement.held ?? 0) }
  }

  /** Members that have asked for symbols. */
  get askers(): ReadonlySet<number> {
    return this.#retriever.askers
  }

  start(): void {
    if (this.#started || this.#voting === undefined) return
    this.#started = true
    const { decision } = this.#context.store.state
    if (decision === undefined) this.#voting.disperser.start()
    else this.#decide(decision)
  }

  /** Before `start`, only a decision or a message of Retriever may come. */
  receive(from: number, body: DareBody): void {
    switch (body.kind) {
      case 'decide':
        return this.#uponDecide(from, body.certificate)
      case 'value':
        this.#uponDecide(from, body.certificate)
        return this.#retriever.consider(from, body.payload)
      case 'ask':
      case 'symbol':
        return this.#retriever.receive(from, body)
      case 'opening':
      case 'offer':
      case 'decline':
      case 'dispersal':
      case 'ack':
      case 'confirm':
      case 'view-completed':
      case 'enter-view':
        return this.#voting === undefined ? this.#uponLate(from, body) : this.#voting.disperser.receive(from, body)
      default:
        return this.#voting === undefined ? this.#uponLate(from, body) : this.#voting.agreement.receive(from, body)
    }
  }

  progress(from: number): void {
    this.#retriever.progress(from)
  }

  /** Sends a peer all that it may still need from this member. */
  resend(peer: number): void {
    if (this.#voting === undefined) {
      this.#sendDecision([peer])
      this.#retriever.resend(peer)
    } else if (this.#started) {
      this.#voting.disperser.resend(peer)
      this.#voting.agreement.resend(peer)
    }
  }

  /** The log has delivered this height. It still serves symbols, until `close`. */
  uponDelivered(): void {
    this.#retriever.uponDelivered()
  }

  close(): void {
    this.#context.close()
  }

  /** A commit QC counts from anyone, for any view, and at any time. */
  #uponDecide(from: number, decision: Certificate): void {
    if (this.#voting === undefined) return
    const { view, header, signature } = decision
    if (!this.#context.verify(from, { kind: 'commit', view, header }, signature)) return
    this.#context.store.save({ decision })
    this.#decide(decision)
  }

  #decide({ header }: Certificate): void {
    const { runtime, store, height, turn, self } = this.#context
    const candidates = this.#voting?.disperser.candidates(header) ?? []
    this.#voting?.disperser.stop()
    this.#voting?.agreement.stop()
    this.#voting = undefined
    this.#sendDecision(runtime.others)
    // The winner's copies are left to arrive: they cost less than retrieval.
    if ((header.opened ? turn.opener : header.proposer) !== self) runtime.emit({ type: 'withdraw', height })
    this.#proposals.uponDecided(height, header)

    this.#retriever.input(header, store.value(header))
    for (const { from, value } of candidates) this.#retriever.consider(from, value)
  }

  #uponLate(from: number, body: DareBody): void {
    const { decision } = this.#context.store.state
    if (body.kind === 'dispersal') {
      if (decision !== undefined && sameValue(body.header, decision.header))
        this.#retriever.consider(from, body.payload)
    } else if (body.kind === 'view-completed' || body.kind === 'epoch-completed' || body.kind === 'view-change') {
      // Only a timer sends these, so their sender is stuck. Other late messages have merely crossed our DECIDE.
      if (!this.#answered.has(from)) this.#sendDecision([from])
      this.#answered.add(from)
    }
  }

  #sendDecision(to: readonly number[]): void {
    const certificate = this.#context.store.state.decision
    if (certificate !== undefined) this.#context.send(to, { kind: 'decide', certificate })
  }
}
