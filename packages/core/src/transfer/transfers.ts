// A transfer carries one large value from its proposer to every member. It belongs to the proposer, and not to a height,
// so no timer of consensus waits for it. This file routes their messages.
import type { TransferBody } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Inbound } from './inbound.js'
import { Outgoing } from './outgoing.js'
import { Turns } from './turns.js'

/** A relay that failed is given no stripe for this many rounds of heights. */
const PASSED_OVER_ROUNDS = 4

export class Transfers {
  readonly inbound: Inbound
  readonly #runtime: Runtime
  readonly #repair: (member: number) => void
  readonly #turns: Turns
  readonly #outgoing = new Map<number, Outgoing>()
  /** The last height at which each relay is passed over. */
  readonly #failed = new Map<number, number>()

  /** @param repair has `resend` called, when the member's budget allows */
  constructor(runtime: Runtime, repair: (member: number) => void) {
    this.#runtime = runtime
    this.#repair = repair
    this.#turns = new Turns(runtime)
    this.inbound = new Inbound(runtime, this.#turns)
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
      relays: () => this.#pickRelays(),
      arrived: () => this.#turns.end(self, height, true),
      repair: this.#repair
    })
    this.#turns.use(self, height)
    this.#outgoing.set(height, outgoing)
    return outgoing
  }

  close(outgoing: Outgoing): void {
    const { self, delivered, parameters } = this.#runtime
    for (const relay of outgoing.failedRelays)
      this.#failed.set(relay, delivered + PASSED_OVER_ROUNDS * parameters.members)
    this.#outgoing.delete(outgoing.id)
    this.#turns.end(self, outgoing.id, false)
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
        return this.#outgoing.get(body.transfer)?.receive(from, body)
    }
  }

  resend(peer: number): void {
    for (const outgoing of this.#outgoing.values()) outgoing.resend(peer)
    this.inbound.resend(peer)
  }

  /** Everyone, but for up to t members that are down or have failed lately. */
  #pickRelays(): number[] {
    const { others, down, delivered, parameters } = this.#runtime
    const failed = others.filter((member) => (this.#failed.get(member) ?? 0) > delivered)
    const passedOver = [...new Set([...down, ...failed])].slice(0, parameters.faulty)
    return others.filter((member) => !passedOver.includes(member))
  }
}
