import type { Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'

/** Sends ACKs, each noted in the store first and signed once. A slot, once acknowledged, never changes. */
export class Acks {
  readonly #context: Context
  readonly #shares = new Map<number, Uint8Array>()

  constructor(context: Context) {
    this.#context = context
  }

  /** @param header of a valid value or shard that is in the store */
  send(header: Header, to = header.proposer): void {
    this.#context.store.acknowledge(header)
    const signature = this.#shares.get(to) ?? this.#context.sign({ kind: 'dispersal', view: 0, header })
    this.#shares.set(to, signature)
    this.#context.send([to], { kind: 'ack', opened: header.opened, signature })
  }

  resend(peer: number): void {
    const header = this.#context.store.acknowledged(peer)
    if (header !== undefined) this.send(header)
  }
}
