// DARE-Stark's dispersal. It ends with a certificate that t + 1 correct members hold shards of one valid value.
//
// One dispersal costs about three times the value, so all n members can afford one, and nothing is paced. Every member
// disperses in the first view. Later views add nothing, but their messages show who is stuck.
import type { Dispersing } from '../disperser/dispersing.js'
import type { Header } from '../model/header.js'
import type { BodyOf } from '../model/messages.js'
import type { Shard } from '../model/proof-system.js'
import type { Context } from '../runtime/context.js'
import type { Offering } from '../runtime/offering.js'
import { ShardAcknowledger } from './shard-acknowledger.js'
import { ShardSender } from './shard-sender.js'

export type ShardDisperserBody = BodyOf<'shard-dispersal' | 'ack'>

export class ShardDisperser implements Dispersing<ShardDisperserBody> {
  /** Members enter a view 2δ apart, and then it takes a dispersal, an ACK and a CONFIRM. The rest is for proofs. */
  readonly viewDeltas = 10
  readonly #context: Context
  readonly #acknowledger: ShardAcknowledger
  readonly #sender: ShardSender

  constructor(context: Context, offering: Offering) {
    this.#context = context
    this.#acknowledger = new ShardAcknowledger(context)
    this.#sender = new ShardSender(context, offering, this.#acknowledger)
  }

  get heldBytes(): number {
    return this.#acknowledger.heldBytes
  }

  deltaMs(view: number): number {
    return this.#context.deltaMs(Math.max(view - 1, 0))
  }

  /** A shard that claims to be of this header, and is unchecked. */
  candidate(header: Header): Shard | undefined {
    return this.#acknowledger.candidate(header)
  }

  advance(view: number): void {
    this.#context.reportPhase('dispersal', view)
    this.#acknowledger.start()
    this.#sender.start()
  }

  receive(from: number, body: ShardDisperserBody): void {
    if (body.kind === 'shard-dispersal') this.#acknowledger.receive(from, body)
    else if (!this.#context.closed) this.#sender.uponAck(from, body.signature)
  }

  resend(peer: number): void {
    this.#sender.resend(peer)
    this.#acknowledger.resend(peer)
  }
}
