// DARE for one height, the paper's Algorithm 1: disperse, agree on a header, retrieve its value.
import { Agreement } from '../agreement/agreement.js'
import { Disperser, type DisperserBody } from '../disperser/disperser.js'
import { type Header, sameValue } from '../model/header.js'
import { isStarkBody } from '../model/messages.js'
import { Opening } from '../opening/opening.js'
import { Retriever } from '../retriever/retriever.js'
import type { Context } from '../runtime/context.js'
import type { OwnValues, WaitingMembers } from '../runtime/log-view.js'
import { Offering } from '../runtime/offering.js'
import { Deciding } from './deciding.js'
import type { Instance, InstanceBody } from './instance.js'

type AnyDisperser = Pick<Disperser, keyof Disperser>

/** The first two phases. The simulator's baseline swaps them for its own. */
export interface Phases {
  disperser(...parts: ConstructorParameters<typeof Disperser>): AnyDisperser
  agreement(context: Context): Agreement
}

export const DARE_PHASES: Phases = {
  disperser: (...parts) => new Disperser(...parts),
  agreement: (context) => new Agreement(context)
}

export class Dare implements Instance {
  readonly serving = true
  readonly #context: Context
  readonly #proposals: OwnValues
  readonly #deciding: Deciding<DisperserBody, AnyDisperser>
  readonly #retriever: Retriever

  constructor(context: Context, proposals: OwnValues, waiting: WaitingMembers, phases: Phases) {
    this.#context = context
    this.#proposals = proposals
    this.#retriever = new Retriever(context)
    const agreement = phases.agreement(context.fork())
    const dispersing = context.fork()
    const offering = new Offering(dispersing, proposals)
    const disperser = phases.disperser(
      dispersing,
      offering,
      (opening, user) => new Opening(opening, offering, waiting, user),
      agreement.propose.bind(agreement)
    )
    this.#deciding = new Deciding(context, { disperser, agreement }, this.#uponDecided.bind(this))
  }

  get vacant(): boolean {
    return this.#deciding.vacant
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
    if (isStarkBody(body)) throw new Error(`Admission let ${body.kind} into DARE`)
    switch (body.kind) {
      case 'value':
        this.#deciding.receive(from, { kind: 'decide', certificate: body.certificate })
        return this.#retriever.consider(from, body.payload)
      case 'ask':
      case 'symbol':
        return this.#retriever.receive(from, body)
      case 'dispersal':
        return this.#deciding.over
          ? this.#uponLate(from, body.header, body.payload)
          : this.#deciding.receive(from, body)
      default:
        return this.#deciding.receive(from, body)
    }
  }

  progress(from: number): void {
    this.#deciding.progress(from)
    this.#retriever.progress(from)
  }

  resend(peer: number): void {
    this.#deciding.resend(peer)
    if (this.#deciding.over) this.#retriever.resend(peer)
  }

  uponDelivered(): void {
    this.#retriever.uponDelivered()
  }

  close(): void {
    this.#context.close()
  }

  #uponDecided({ header }: { header: Header }, disperser: AnyDisperser): void {
    const { runtime, store, height, turn, self } = this.#context
    // The winner's copies are left to arrive: they cost less than retrieval.
    if ((header.opened ? turn.opener : header.proposer) !== self) runtime.emit({ type: 'withdraw', height })
    this.#proposals.uponDecided(height, header)

    this.#retriever.input(header, store.value(header))
    for (const { from, value } of disperser.candidates(header)) this.#retriever.consider(from, value)
  }

  /** A decision often overtakes its value. */
  #uponLate(from: number, header: Header, value: Uint8Array): void {
    const { decision } = this.#context.store.state
    if (decision !== undefined && sameValue(header, decision.header)) this.#retriever.consider(from, value)
  }
}
