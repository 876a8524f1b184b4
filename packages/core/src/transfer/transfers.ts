// A transfer carries one large value from its proposer to every member. It belongs to the proposer, and not to a height,
// so no timer of consensus waits for it. This file routes their messages.
import type { TransferBody } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Inbound } from './inbound.js'
import { Outgoing } from './outgoing.js'
import { Relays } from './relays.js'
import { Turns } from './turns.js'

export class Transfers {
  readonly inbound: Inbound
  readonly #runtime: Runtime
  readonly #repair: (member: number) => void
  readonly #turns: Turns
  readonly #outgoing = new Map<number, Outgoing>()
  readonly #relays: Relays

  /** @param repair has `resend` called, when the member's budget allows */
  constructor(runtime: Runtime, repair: (member: number) => void) {
    this.#runtime = runtime
    this.#repair = repair
    this.#turns = new Turns(runtime)
    this.#relays = new Relays(runtime)
    this.inbound = new Inbound(runtime, this.#turns)
  }

  get sending(): boolean {
    return this.#outgoing.size > 0
  }

  punctual(member: number): boolean {
    return this.#turns.punctual(member)
  }

  admit(member: number, height: number, opener: number): void {
    this.#turns.admit(member, height, opener)
    this.inbound.uponAdmitted(member, height)
  }

  /** Opens one of this member's transfers, in a turn that it has been given. */
  open(height: number): Outgoing {
    const { self } = this.#runtime
    const outgoing = new Outgoing(this.#runtime, height, {
      others: () => [...this.#outgoing.keys()].filter((id) => id !== height),
      relays: () => this.#relays.pick(),
      arrived: () => this.#turns.end(self, height, true),
      repair: this.#repair
    })
    this.#turns.use(self, height)
    this.#outgoing.set(height, outgoing)
    return outgoing
  }

  close(outgoing: Outgoing): void {
    for (const relay of outgoing.failedRelays) this.#relays.uponFailed(relay)
    this.#outgoing.delete(outgoing.id)
    this.#turns.end(this.#runtime.self, outgoing.id, false)
    outgoing.close()
  }

  receive(from: number, body: TransferBody): void {
    switch (body.kind) {
      case 'manifest':
      case 'parcel':
      case 'piece':
      case 'hashes':
        return this.inbound.receive(from, body)
      default:
        if (body.kind === 'have') this.#relays.uponHave(from)
        return this.#outgoing.get(body.transfer)?.receive(from, body)
    }
  }

  resend(peer: number): void {
    for (const outgoing of this.#outgoing.values()) outgoing.resend(peer)
    this.inbound.resend(peer)
  }
}
