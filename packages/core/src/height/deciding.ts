// The first two phases of a height, which DARE and DARE-Stark share: disperse, and then agree on a header.
import type { Agreement, AgreementBody } from '../agreement/agreement.js'
import type { Dispersing, Held } from '../disperser/dispersing.js'
import type { Certificate } from '../model/header.js'
import type { Body, BodyOf } from '../model/messages.js'
import type { Context } from '../runtime/context.js'

const AGREEMENT_KINDS = new Set<Body['kind']>([
  'view-change',
  'prepare',
  'prepare-vote',
  'precommit',
  'precommit-vote',
  'commit',
  'commit-vote',
  'epoch-completed',
  'enter-epoch'
])

const isAgreement = (body: Body): body is AgreementBody => AGREEMENT_KINDS.has(body.kind)
const isDecide = (body: Body): body is BodyOf<'decide'> => body.kind === 'decide'

export class Deciding<Message extends Body, Disperser extends Dispersing<Message>> {
  readonly #context: Context
  readonly #decided: (decision: Certificate, disperser: Disperser) => void
  /** Dropped at the decision, with all that they hold. */
  #voting: { disperser: Disperser; agreement: Agreement } | undefined
  readonly #answered = new Set<number>()
  #started = false

  constructor(
    context: Context,
    voting: { disperser: Disperser; agreement: Agreement },
    decided: (decision: Certificate, disperser: Disperser) => void
  ) {
    this.#context = context
    this.#voting = voting
    this.#decided = decided
  }

  get over(): boolean {
    return this.#voting === undefined
  }

  get vacant(): boolean {
    return this.#voting?.disperser.vacant ?? false
  }

  get held(): Held {
    const { bytes = 0, messages = 0 } = this.#voting?.disperser.held ?? {}
    return { bytes, messages: messages + (this.#voting?.agreement.held ?? 0) }
  }

  start(): void {
    if (this.#started || this.#voting === undefined) return
    this.#started = true
    const { decision } = this.#context.store.state
    if (decision === undefined) this.#voting.disperser.start()
    else this.#decide(decision)
  }

  stop(): void {
    this.#voting?.disperser.stop()
    this.#voting?.agreement.stop()
    this.#voting = undefined
  }

  receive(from: number, body: Message | AgreementBody | BodyOf<'decide'>): void {
    if (this.#voting === undefined) return this.#uponLate(from, body)
    if (isDecide(body)) this.#uponDecide(from, body.certificate)
    else if (isAgreement(body)) this.#voting.agreement.receive(from, body)
    else this.#voting.disperser.receive(from, body)
  }

  progress(from: number): void {
    if (this.#started) this.#voting?.disperser.progress(from)
  }

  resend(peer: number): void {
    if (this.#voting === undefined) return this.#sendDecision([peer])
    if (!this.#started) return
    this.#voting.disperser.resend(peer)
    this.#voting.agreement.resend(peer)
  }

  /** A commit QC counts from anyone, for any view, and at any time. */
  #uponDecide(from: number, decision: Certificate): void {
    const { view, header, signature } = decision
    if (!this.#context.verify(from, { kind: 'commit', view, header }, signature)) return
    this.#context.store.save({ decision })
    this.#decide(decision)
  }

  #decide(decision: Certificate): void {
    const disperser = this.#voting?.disperser
    if (disperser === undefined) return
    this.stop()
    this.#sendDecision(this.#context.runtime.others)
    this.#decided(decision, disperser)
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
