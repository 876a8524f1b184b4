// This member's one dispersal at a height: prove, send each member its shard, and the rule "upon a quorum of ACKs".
import { NO_BYTES } from '../model/bytes.js'
import { type Header, nothing, sameHeader } from '../model/header.js'
import { type Proven, subjectOf } from '../model/proof-system.js'
import type { Context } from '../runtime/context.js'
import type { Offering } from '../runtime/offering.js'
import { Shares } from '../runtime/shares.js'
import type { ShardAcknowledger } from './shard-acknowledger.js'

/** "Nothing" is always valid. */
const NO_PROOF: Proven = { claim: NO_BYTES, proof: NO_BYTES, shards: [] }

export class ShardSender {
  readonly #context: Context
  readonly #offering: Offering
  readonly #acknowledger: ShardAcknowledger
  #begun = false
  #sent: { header: Header; proven: Proven; turn: Uint8Array | undefined; acks: Shares } | undefined

  constructor(context: Context, offering: Offering, acknowledger: ShardAcknowledger) {
    this.#context = context
    this.#offering = offering
    this.#acknowledger = acknowledger
  }

  get begun(): boolean {
    return this.#begun
  }

  /** The others keep one shard per sender, so a member that restarts stays with what it sent before. */
  resume(): void {
    const { offer, endorsement } = this.#context.store.state
    const earlier = this.#acknowledger.acknowledged(this.#context.self)
    if (earlier === undefined) return
    this.begin(earlier.empty || offer === undefined ? earlier : { ...offer, opened: earlier.opened }, endorsement)
  }

  /**
   * Only the first call counts.
   *
   * @param offer "nothing", or the header of a stored value, which holds the value's own hash
   * @param turn the opener's signature, if this member opens in its place
   */
  begin(offer: Header, turn?: Uint8Array): void {
    if (this.#begun) return
    this.#begun = true
    if (offer.empty) return this.#disperse(offer, NO_PROOF, turn)
    const { store, height, runtime, self } = this.#context
    const value = store.value(offer)
    if (value === undefined) throw new Error('A value is dispersed only once it is stored')
    this.#context.compute({ type: 'prove', subject: subjectOf(height, offer), value }, ({ proven, reason }) => {
      if (proven !== undefined) return this.#disperse({ ...offer, hash: runtime.keys.hash(proven.claim) }, proven, turn)
      if (this.#acknowledger.acknowledged(self) !== undefined) return
      this.#offering.giveUp(reason)
      this.#disperse(nothing(self, offer.opened), NO_PROOF, turn)
    })
  }

  /** An ACK that comes while this member proves again is dropped. Its sender acknowledges the repeat. */
  uponAck(from: number, share: Uint8Array): void {
    const signature = this.#sent?.acks.add(from, share)
    if (this.#sent === undefined || signature === undefined) return
    const certificate = { view: 0, header: this.#sent.header, signature }
    this.#context.send([this.#context.self], { kind: 'confirm', certificate })
  }

  resend(peer: number): void {
    if (this.#sent?.acks.has(peer) === false) this.#send(peer)
  }

  #disperse(header: Header, proven: Proven, turn: Uint8Array | undefined): void {
    const { store, self, runtime } = this.#context
    if (!sameHeader(this.#acknowledger.acknowledged(self) ?? header, header)) {
      throw new Error('The prover gave two claims for one value')
    }
    const acks = new Shares(this.#context, { kind: 'dispersal', view: 0, header })
    this.#sent = { header, proven, turn, acks }
    store.save({ endorsement: turn })
    this.#acknowledger.acknowledge(header, { claim: proven.claim, payload: proven.shards[self] ?? NO_BYTES })
    for (const member of runtime.others) this.#send(member)
  }

  #send(member: number): void {
    if (this.#sent === undefined) return
    const { header, proven, turn } = this.#sent
    const { claim, proof, shards } = proven
    const payload = shards[member] ?? NO_BYTES
    const signed = turn && { signature: turn }
    this.#context.send([member], { kind: 'shard-dispersal', header, ...signed, claim, proof, payload })
  }
}
