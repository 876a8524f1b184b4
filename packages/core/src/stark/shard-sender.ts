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
  #started = false
  #sent: { header: Header; proven: Proven; acks: Shares } | undefined

  constructor(context: Context, offering: Offering, acknowledger: ShardAcknowledger) {
    this.#context = context
    this.#offering = offering
    this.#acknowledger = acknowledger
  }

  /** Only the first call counts. */
  start(): void {
    if (this.#started) return
    this.#started = true
    const { store, self } = this.#context
    // The others keep one shard per sender, so a member that restarts stays with what it sent before.
    const earlier = store.acknowledged(self)
    if (earlier !== undefined) this.#begin(earlier.empty ? undefined : store.state.offer)
    else
      this.#offering.take((offer) =>
        this.#begin(store.state.claimed || this.#acknowledger.opened(self) ? undefined : offer)
      )
  }

  /** @param offer the header of a stored value, which holds the value's own hash */
  #begin(offer: Header | undefined): void {
    if (offer === undefined) return this.#disperse(nothing(this.#context.self, false), NO_PROOF)
    const { store, height, runtime, self } = this.#context
    const value = store.value(offer)
    if (value === undefined) throw new Error('A value is dispersed only once it is stored')
    this.#context.compute({ type: 'prove', subject: subjectOf(height, offer), value }, ({ proven, reason }) => {
      if (proven !== undefined) return this.#disperse({ ...offer, hash: runtime.keys.hash(proven.claim) }, proven)
      if (store.acknowledged(self) !== undefined) return
      this.#offering.giveUp(reason)
      this.#begin(undefined)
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

  #disperse(header: Header, proven: Proven): void {
    const { store, self, runtime } = this.#context
    if (!sameHeader(store.acknowledged(self) ?? header, header)) {
      throw new Error('The prover gave two claims for one value')
    }
    const acks = new Shares(this.#context, { kind: 'dispersal', view: 0, header })
    this.#sent = { header, proven, acks }
    this.#acknowledger.acknowledge(header, {
      transfer: 0,
      claim: proven.claim,
      payload: proven.shards[self] ?? NO_BYTES
    })
    for (const member of runtime.others) this.#send(member)
  }

  #send(member: number): void {
    if (this.#sent === undefined) return
    const { header, proven } = this.#sent
    const { claim, proof, shards } = proven
    const payload = shards[member] ?? NO_BYTES
    this.#context.send([member], { kind: 'shard-dispersal', header, claim, proof, payload })
  }
}
