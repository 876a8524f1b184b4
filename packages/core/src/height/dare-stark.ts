// DARE-Stark for one height: disperse shards with a proof, agree on a header, rebuild its value, and certify that.
import { Agreement } from '../agreement/agreement.js'
import { NO_BYTES } from '../model/bytes.js'
import { type Certificate, type Header, sameHeader } from '../model/header.js'
import { type BodyOf, isDareBody } from '../model/messages.js'
import { Opening } from '../opening/opening.js'
import type { Context } from '../runtime/context.js'
import type { OwnValues, WaitingMembers } from '../runtime/log-view.js'
import { Offering } from '../runtime/offering.js'
import { Certifier } from '../stark/certifier.js'
import { ShardDisperser, type ShardDisperserBody } from '../stark/shard-disperser.js'
import { ShardRetriever } from '../stark/shard-retriever.js'
import { Deciding } from './deciding.js'
import type { Instance, InstanceBody } from './instance.js'

export class DareStark implements Instance {
  readonly #context: Context
  readonly #proposals: OwnValues
  readonly #deciding: Deciding<ShardDisperserBody, ShardDisperser>
  readonly #retriever: ShardRetriever
  readonly #certifier: Certifier
  #output: Instance['output']

  constructor(context: Context, proposals: OwnValues, waiting: WaitingMembers) {
    this.#context = context
    this.#proposals = proposals
    this.#retriever = new ShardRetriever(context, this.#uponRebuilt.bind(this))
    this.#certifier = new Certifier(context, this.#uponCertified.bind(this))
    const agreement = new Agreement(context.fork())
    const dispersing = context.fork()
    const offering = new Offering(dispersing, proposals)
    const disperser = new ShardDisperser(
      dispersing,
      offering,
      waiting,
      (opening, user) => new Opening(opening, offering, waiting, user),
      agreement.propose.bind(agreement)
    )
    this.#deciding = new Deciding(context, { disperser, agreement }, this.#uponDecided.bind(this))
  }

  get vacant(): boolean {
    return this.#deciding.vacant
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
    if (isDareBody(body)) throw new Error(`Admission let ${body.kind} into DARE-Stark`)
    switch (body.kind) {
      case 'value':
        if (!body.certificate.header.empty) return this.#certifier.receive(from, body)
        return this.#deciding.receive(from, { kind: 'decide', certificate: body.certificate })
      case 'value-vote':
      case 'certified':
        return this.#certifier.receive(from, body)
      case 'ask':
      case 'shard':
        return this.#retriever.receive(from, body)
      case 'shard-dispersal':
        return this.#deciding.over ? this.#uponLate(body) : this.#deciding.receive(from, body)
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
    this.#retriever.resend(peer)
    this.#certifier.resend(peer)
  }

  /** Askers are served this member's shard, so a delivered height has no more use for the whole value. */
  uponDelivered(): void {
    this.#output = undefined
  }

  close(): void {
    this.#context.close()
  }

  #uponDecided(decision: Certificate, disperser: ShardDisperser): void {
    const { runtime, store, height, self } = this.#context
    const { header } = decision
    // The winner's shards are left to arrive, since each member passes its own on.
    if (header.proposer !== self) runtime.emit({ type: 'withdraw', height })
    // "Nothing" has no bytes to certify, so its commit QC serves.
    if (header.empty) return this.#uponCertified(decision, NO_BYTES)

    const { offer, acknowledged } = store.state
    const won = header.proposer === self && acknowledged.some((each) => sameHeader(each, header))
    const own = won ? offer : undefined
    const value = own && store.value(own)
    this.#proposals.uponDecided(height, own ?? header)
    this.#retriever.input(header, store.shard(header), value === undefined)
    const unacknowledged = disperser.candidate(header)
    if (unacknowledged !== undefined) this.#retriever.consider(unacknowledged)
    if (own !== undefined && value !== undefined) this.#certifier.vote({ ...header, hash: own.hash }, value)
  }

  /** A shard that arrives after the decision is still used. */
  #uponLate(dispersal: BodyOf<'shard-dispersal'>): void {
    const { decision } = this.#context.store.state
    if (decision !== undefined && sameHeader(dispersal.header, decision.header)) this.#retriever.consider(dispersal)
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
    this.#proposals.uponDecided(this.#context.height, certificate.header)
  }
}
