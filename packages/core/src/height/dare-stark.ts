// DARE-Stark for one height: disperse shards with a proof, agree on a header, rebuild its value, and certify that.
import { Agreement } from '../agreement/agreement.js'
import { NO_BYTES } from '../model/bytes.js'
import { type Certificate, type Header, holdsValue, sameHeader } from '../model/header.js'
import { type BodyOf, onlyInDare } from '../model/messages.js'
import type { Surroundings } from '../opening/opening.js'
import type { Context } from '../runtime/context.js'
import { Certifier } from '../stark/certifier.js'
import { ShardDisperser } from '../stark/shard-disperser.js'
import { ShardRetriever } from '../stark/shard-retriever.js'
import { WholeRetriever } from '../stark/whole-retriever.js'
import { Deciding, type Leftovers, type Phases } from './deciding.js'
import type { Instance, InstanceBody } from './instance.js'

const STARK_PHASES: Phases<ShardDisperser> = {
  disperser: (context, offering) => new ShardDisperser(context, offering),
  agreement: (context) => new Agreement(context)
}

export class DareStark implements Instance {
  readonly #context: Context
  readonly #around: Surroundings
  readonly #deciding: Deciding<BodyOf<'shard-dispersal'>, ShardDisperser>
  readonly #retriever: ShardRetriever
  readonly #certifier: Certifier
  #whole: WholeRetriever | undefined
  #output: Instance['output']

  constructor(context: Context, around: Surroundings) {
    this.#context = context
    this.#around = around
    this.#certifier = new Certifier(context, this.#uponCertified.bind(this))
    const othersDone = (): boolean => this.#certifier.othersDone
    this.#retriever = new ShardRetriever(context, othersDone, this.#uponRebuilt.bind(this))
    this.#deciding = new Deciding(context, around, STARK_PHASES, this.#uponDecided.bind(this))
  }

  get opening(): Instance['opening'] {
    return this.#deciding.opening
  }

  get offering(): Instance['offering'] {
    return this.#deciding.offering
  }

  get output(): Instance['output'] {
    return this.#output
  }

  get held(): Instance['held'] {
    const { bytes, messages } = this.#deciding.held
    return { bytes: bytes + this.#retriever.heldBytes, messages: messages + this.#certifier.held }
  }

  get askers(): ReadonlySet<number> {
    return this.#retriever.askers
  }

  get serving(): boolean {
    return this.#retriever.serving
  }

  start(): void {
    this.#deciding.start()
  }

  receive(from: number, body: InstanceBody): void {
    if (onlyInDare(body)) throw new Error(`Admission let ${body.kind} into DARE-Stark`)
    switch (body.kind) {
      case 'value':
        if (holdsValue(body.certificate.header)) return this.#certifier.receive(from, body)
        this.#deciding.receive(from, { kind: 'decide', certificate: body.certificate })
        return this.#whole?.consider(from, body.payload)
      case 'value-vote':
      case 'certified':
        return this.#certifier.receive(from, body)
      case 'ask':
      case 'shard':
        return this.#retriever.receive(from, body)
      case 'shard-dispersal':
        return this.#deciding.over ? this.#uponLate(body) : this.#deciding.disperse(from, body)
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
    this.#retriever.resend(peer)
    this.#certifier.resend(peer)
    this.#whole?.ask([peer])
  }

  /** Askers are served this member's shard, so a delivered height has no more use for the whole value. */
  uponDelivered(): void {
    this.#output = undefined
  }

  close(): void {
    this.#context.close()
  }

  #uponDecided(decision: Certificate, { disperser, waitDeltas }: Leftovers<ShardDisperser>): void {
    const { runtime, store, height, self } = this.#context
    const { header } = decision
    // The winner's shards are left to arrive, since each member passes its own on.
    if (header.proposer !== self) runtime.emit({ type: 'withdraw', height })
    // "Nothing" has no bytes to certify, so its commit QC serves.
    if (header.empty) return this.#uponCertified(decision, NO_BYTES)
    if (header.protocol === true) {
      this.#around.values.uponDecided(height, header)
      this.#whole = new WholeRetriever(this.#context, header, (value) => this.#uponCertified(decision, value))
      return this.#whole.start()
    }

    const { offer, claimed, acknowledged } = store.state
    const won = header.proposer === self && [claimed, ...acknowledged].some((each) => each && sameHeader(each, header))
    const own = won ? offer : undefined
    const value = own && store.value(own)
    this.#around.values.uponDecided(height, own ?? header)
    this.#retriever.input(header, store.shard(header), value === undefined ? waitDeltas : undefined)
    this.#around.transfers.inbound.expect(
      height,
      header,
      true,
      ({ parcel }) => parcel && this.#retriever.consider(parcel)
    )
    const unacknowledged = disperser.candidate(header)
    if (unacknowledged !== undefined) this.#retriever.consider(unacknowledged)
    if (own !== undefined && value !== undefined) this.#certifier.vote({ ...header, hash: own.hash }, value)
  }

  /** A shard that arrives after the decision is still used. */
  #uponLate(dispersal: BodyOf<'shard-dispersal'>): void {
    const { decision } = this.#context.store.state
    if (decision !== undefined && sameHeader(dispersal.header, decision.header))
      this.#retriever.consider({ ...dispersal, transfer: 0 })
  }

  #uponRebuilt(header: Header, value: Uint8Array): void {
    this.#context.compute({ type: 'hash', bytes: value }, ({ hash }) =>
      this.#certifier.vote({ ...header, hash }, value)
    )
  }

  /** Catch-up can bring this about before the decision. */
  #uponCertified(certificate: Certificate, value: Uint8Array): void {
    this.#output = { certificate, value }
    this.#deciding.stop()
    this.#retriever.stopRebuilding()
    this.#around.values.uponDecided(this.#context.height, certificate.header)
  }
}
