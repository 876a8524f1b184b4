// The receiving side of DARE-Stark's dispersal: the paper's `proposal_shards`, with one slot for each sender.
//
// A dispersal without the opener's blessing is held until the opening is over. Otherwise a faulty member's "nothing",
// which needs no proof, would beat every value.
import { sameBytes } from '../model/bytes.js'
import { type Header, sameHeader } from '../model/header.js'
import { type BodyOf, payloadBytes } from '../model/messages.js'
import { type Shard, subjectOf } from '../model/proof-system.js'
import type { Context } from '../runtime/context.js'

type Dispersal = BodyOf<'shard-dispersal'>

export class ShardAcknowledger {
  readonly #context: Context
  /** Dispersals that are not acknowledged, by sender. They are held after the context closes: one may be decided. */
  readonly #received = new Map<number, Dispersal>()
  readonly #shares = new Map<number, Uint8Array>()
  #opening = true

  constructor(context: Context) {
    this.#context = context
  }

  get heldBytes(): number {
    return [...this.#received.values()].reduce((bytes, dispersal) => bytes + payloadBytes(dispersal), 0)
  }

  acknowledged(sender: number): Header | undefined {
    return this.#context.store.state.acknowledged.find(({ proposer }) => proposer === sender)
  }

  candidate(header: Header): Dispersal | undefined {
    const dispersal = this.#received.get(header.proposer)
    return dispersal !== undefined && sameHeader(dispersal.header, header) ? dispersal : undefined
  }

  leaveOpening(): void {
    if (!this.#opening) return
    this.#opening = false
    for (const [from, dispersal] of this.#received) if (!dispersal.header.opened) this.#examine(from, dispersal)
  }

  receive(from: number, dispersal: Dispersal): void {
    const { header } = dispersal
    const earlier = this.acknowledged(from)
    if (earlier !== undefined) {
      if (!sameHeader(earlier, header)) this.#context.runtime.distrust(from, 'two different dispersals')
      else if (!this.#context.closed) this.#sendAck(earlier)
    } else if (!this.#received.has(from)) {
      if (!this.#inTurn(from, dispersal))
        return this.#context.runtime.distrust(from, "an opening in another member's turn")
      this.#received.set(from, dispersal)
      if (!this.#context.closed && (header.opened || !this.#opening)) this.#examine(from, dispersal)
    }
  }

  /** Stores a true shard, and then acknowledges it. A slot, once acknowledged, never changes. */
  acknowledge(header: Header, shard: Shard): void {
    const { store } = this.#context
    if (this.acknowledged(header.proposer) === undefined) {
      store.keepShard(header, shard)
      store.save({ acknowledged: [...store.state.acknowledged, header] })
    }
    this.#sendAck(header)
  }

  resend(peer: number): void {
    const header = this.acknowledged(peer)
    if (header !== undefined) this.#sendAck(header)
  }

  /** Only the opener may open, or a member that it has signed its turn over to. */
  #inTurn(from: number, { header, signature }: Dispersal): boolean {
    const { opener } = this.#context.turn
    if (!header.opened || from === opener) return true
    return signature !== undefined && this.#context.verifyShare(opener, { kind: 'turn', view: from }, signature)
  }

  #examine(from: number, dispersal: Dispersal): void {
    const { runtime, height, self } = this.#context
    const { header, claim, proof, payload } = dispersal
    const conclude = (valid: boolean): void => {
      if (!valid) return runtime.distrust(from, 'a shard whose proof fails')
      this.#received.delete(from)
      this.acknowledge(header, dispersal)
    }
    if (header.empty) return conclude(true)
    if (!sameBytes(runtime.keys.hash(claim), header.hash)) return conclude(false)
    const subject = subjectOf(height, header)
    this.#context.compute({ type: 'verify', subject, claim, position: self, shard: payload, proof }, ({ valid }) =>
      conclude(valid)
    )
  }

  #sendAck(header: Header): void {
    const { proposer, opened } = header
    const signature = this.#shares.get(proposer) ?? this.#context.sign({ kind: 'dispersal', view: 0, header })
    this.#shares.set(proposer, signature)
    this.#context.send([proposer], { kind: 'ack', opened, signature })
  }
}
