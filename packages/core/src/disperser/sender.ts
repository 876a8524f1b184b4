import type { Header } from '../model/header.js'
import type { Context } from '../runtime/context.js'
import { Shares } from '../runtime/shares.js'

/** The sending side of Disperser, for one stored value: who has been sent it, and the rule "upon a quorum of ACKs". */
export class Sender {
  readonly #context: Context
  readonly #header: Header
  readonly #acks: Shares
  readonly #unsent: Set<number>

  constructor(context: Context, header: Header) {
    this.#context = context
    this.#header = header
    this.#acks = new Shares(context, { kind: 'dispersal', view: 0, header })
    this.#unsent = new Set(context.runtime.others)
  }

  get sentToAll(): boolean {
    return this.#unsent.size === 0
  }

  /** Sends to the next members. Nobody is sent it twice, even if this member leads again. */
  sendToNext(count: number): void {
    const group = [...this.#unsent].slice(0, count)
    for (const member of group) this.#unsent.delete(member)
    this.#send(group)
  }

  resend(peer: number): void {
    if (!this.#unsent.has(peer) && !this.#acks.has(peer)) this.#send([peer])
  }

  uponAck(from: number, share: Uint8Array): void {
    const signature = this.#acks.add(from, share)
    if (signature === undefined) return
    // The rule for CONFIRM broadcasts it.
    const certificate = { view: 0, header: this.#header, signature }
    this.#context.send([this.#context.self], { kind: 'confirm', certificate })
  }

  #send(members: number[]): void {
    const header = this.#header
    const payload = this.#context.store.value(header)
    if (payload === undefined) throw new Error('A value is dispersed only once it is stored')
    this.#context.send(members, { kind: 'dispersal', header, payload })
  }
}
