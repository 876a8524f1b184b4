// The receiving side of DARE-Stark's dispersal: the paper's `proposal_shards`, with one slot for each sender.
//
// A dispersal is held until the opening is over. Otherwise a faulty member's "nothing", which needs no proof, would
// have a certificate ready for whenever an opening fails.
import { Acks } from '../disperser/acks.js'
import { type Header, sameHeader } from '../model/header.js'
import { type BodyOf, payloadBytes } from '../model/messages.js'
import type { Shard } from '../model/proof-system.js'
import type { Context } from '../runtime/context.js'
import { verifyShard } from './verify.js'

type Dispersal = BodyOf<'shard-dispersal'>

export class ShardAcknowledger {
  readonly #context: Context
  readonly #acks: Acks
  /** Dispersals that are not acknowledged, by sender. They are held after the context closes: one may be decided. */
  readonly #received = new Map<number, Dispersal>()
  #started = false

  constructor(context: Context) {
    this.#context = context
    this.#acks = new Acks(context)
  }

  get heldBytes(): number {
    return [...this.#received.values()].reduce((bytes, dispersal) => bytes + payloadBytes(dispersal), 0)
  }

  candidate(header: Header): Shard | undefined {
    const dispersal = this.#received.get(header.proposer)
    return dispersal !== undefined && sameHeader(dispersal.header, header) ? { ...dispersal, transfer: 0 } : undefined
  }

  start(): void {
    if (this.#started) return
    this.#started = true
    for (const [from, dispersal] of this.#received) this.#examine(from, dispersal)
  }

  receive(from: number, dispersal: Dispersal): void {
    const earlier = this.#context.store.acknowledged(from)
    if (earlier !== undefined) {
      if (!sameHeader(earlier, dispersal.header)) this.#context.runtime.distrust(from, 'two different dispersals')
      else if (!this.#context.closed) this.#acks.send(earlier)
    } else if (!this.#received.has(from)) {
      this.#received.set(from, dispersal)
      if (!this.#context.closed && this.#started) this.#examine(from, dispersal)
    }
  }

  /** Stores a true shard, and then acknowledges it. */
  acknowledge(header: Header, shard: Shard): void {
    this.#context.store.keepShard(header, shard)
    this.#acks.send(header)
  }

  /** Whether a member's value was acknowledged in the opening. The store has room for one shard from each. */
  opened(member: number): boolean {
    return this.#context.store.state.acknowledged.some(
      ({ opened, empty, proposer }) => opened && !empty && proposer === member
    )
  }

  resend(peer: number): void {
    this.#acks.resend(peer)
  }

  #examine(from: number, dispersal: Dispersal): void {
    const shard = { ...dispersal, transfer: 0 }
    const conclude = (valid: boolean): void => {
      if (!valid) return
      this.#received.delete(from)
      this.acknowledge(dispersal.header, shard)
    }
    if (dispersal.header.empty) conclude(true)
    else if (!this.opened(from)) verifyShard(this.#context, dispersal.header, shard, conclude)
  }
}
