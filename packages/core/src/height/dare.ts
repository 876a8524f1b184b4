// DARE for one height, the paper's Algorithm 1: disperse, agree on a header, retrieve its value.
import { Agreement } from '../agreement/agreement.js'
import { Disperser } from '../disperser/disperser.js'
import { type Certificate, type Header, sameValue } from '../model/header.js'
import { type BodyOf, onlyInStark } from '../model/messages.js'
import type { Surroundings } from '../opening/opening.js'
import { Retriever } from '../retriever/retriever.js'
import type { Context } from '../runtime/context.js'
import { Deciding, type Leftovers, type Phases } from './deciding.js'
import type { Instance, InstanceBody } from './instance.js'

type AnyDisperser = Pick<Disperser, keyof Disperser>

export type DarePhases = Phases<AnyDisperser>

export const DARE_PHASES: DarePhases = {
  disperser: (context, offering) => new Disperser(context, offering),
  agreement: (context) => new Agreement(context)
}

export class Dare implements Instance {
  readonly serving = true
  readonly #context: Context
  readonly #around: Surroundings
  readonly #deciding: Deciding<BodyOf<'dispersal'>, AnyDisperser>
  readonly #retriever: Retriever

  constructor(context: Context, around: Surroundings, phases: DarePhases) {
    this.#context = context
    this.#around = around
    this.#retriever = new Retriever(context)
    this.#deciding = new Deciding(context, around, phases, this.#uponDecided.bind(this))
  }

  get opening(): Instance['opening'] {
    return this.#deciding.opening
  }

  get offering(): Instance['offering'] {
    return this.#deciding.offering
  }

  get output(): Instance['output'] {
    const certificate = this.#context.store.state.decision
    const { value } = this.#retriever
    return certificate === undefined || value === undefined ? undefined : { certificate, value }
  }

  get held(): Instance['held'] {
    const { bytes, messages } = this.#deciding.held
    return { bytes: bytes + this.#retriever.heldBytes, messages }
  }

  get askers(): ReadonlySet<number> {
    return this.#retriever.askers
  }

  start(): void {
    this.#deciding.start()
  }

  receive(from: number, body: InstanceBody): void {
    if (onlyInStark(body)) throw new Error(`Admission let ${body.kind} into DARE`)
    switch (body.kind) {
      case 'value':
        this.#deciding.receive(from, { kind: 'decide', certificate: body.certificate })
        return this.#retriever.consider(from, body.payload)
      case 'ask':
      case 'symbol':
        return this.#retriever.receive(from, body)
      case 'dispersal':
        return this.#deciding.over ? this.#consider(from, body) : this.#deciding.disperse(from, body)
      case 'prepare-value':
        return this.#deciding.over ? this.#consider(from, body) : this.#deciding.receive(from, body)
      default:
        return this.#deciding.receive(from, body)
    }
  }

  progress(from: number): void {
    this.#retriever.progress(from)
  }

  hurry(): void {
    this.#retriever.hurry()
  }

  resend(peer: number): void {
    this.#deciding.resend(peer)
    if (this.#deciding.over) this.#retriever.resend(peer)
  }

  uponDelivered(): void {
    this.#retriever.uponDelivered()
  }

  shed(): void {
    this.#retriever.shed()
  }

  close(): void {
    this.#context.close()
  }

  #uponDecided({ header }: Certificate, { disperser, opening, waitDeltas }: Leftovers<AnyDisperser>): void {
    const { runtime, store, height, turn, self } = this.#context
    // The winner's copies are left to arrive: they cost less than retrieval.
    if ((header.opened ? turn.opener : header.proposer) !== self) runtime.emit({ type: 'withdraw', height })
    this.#around.values.uponDecided(height, header)

    this.#around.transfers.inbound.expect(height, header, true, ({ value }) => value && this.#retriever.accept(value))
    this.#retriever.input(header, store.value(header) ?? this.#retriever.value, waitDeltas)
    for (const { from, value } of disperser.candidates(header)) this.#retriever.consider(from, value)
    if (opening?.candidate !== undefined) this.#consider(turn.opener, opening.candidate)
  }

  /** A decision often overtakes its value. */
  #consider(from: number, { header, payload }: { header: Header; payload: Uint8Array }): void {
    const { decision } = this.#context.store.state
    if (decision !== undefined && sameValue(header, decision.header)) this.#retriever.consider(from, payload)
  }
}
