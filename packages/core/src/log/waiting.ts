// Which heights are awake, and who is waiting to place a value.
//
// An idle cluster is silent. WAITING wakes its height and all lower ones, and each member relays it once, so correct
// members start their timers within δ of each other. Claims only rise, so their order of arrival does not matter.
import type { Header } from '../model/header.js'
import { owner } from '../model/turn.js'
import type { WaitingMembers } from '../runtime/log-view.js'
import type { Runtime } from '../runtime/runtime.js'

/**
 * A member that keeps an opener waiting in vain is passed over by it for 4n heights, and for 16n if it does so again soon
 * after. Each failure can stall the log for 4δ. It keeps its own heights, so nothing is lost if it was correct.
 */
const FIRST_SHUNNED_ROUNDS = 4
const LATER_SHUNNED_ROUNDS = 16

export class Waiting implements WaitingMembers {
  readonly #runtime: Runtime
  /** The highest height for which each member has said that it has a value. */
  readonly #claims = new Map<number, number>()
  /** The height up to which each member's claim has been honoured. */
  readonly #honoured = new Map<number, number>()
  /** The last height at which each member is passed over. */
  readonly #shunned = { transfer: new Map<number, number>(), offer: new Map<number, number>() }
  /** The highest height that each member has woken from far ahead. Of t + 1 of those, one is a correct member's. */
  readonly #far = new Map<number, number>()
  #awake = 0
  /** On whose behalf, as far as we were told. A relay may outrun the claim that caused it. */
  #waker: number
  #announced = 0
  #highestClaim = 0

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#waker = runtime.self
  }

  /** The highest height that is awake. */
  get awake(): number {
    return this.#awake
  }

  uponWaiting(from: number, member: number, height: number): void {
    if (from === member) {
      this.#claims.set(from, Math.max(this.#claims.get(from) ?? 0, height))
      this.#highestClaim = Math.max(this.#highestClaim, height)
    }
    // Relayed in this member's own name, it would pass for a claim.
    this.wake(height, member === this.#runtime.self ? from : member)
  }

  /** A height too far ahead to take one member's word for. */
  uponFar(from: number, height: number): void {
    this.#far.set(from, Math.max(this.#far.get(from) ?? 0, height))
    const [trusted = 0] = [...this.#far.values()].sort((a, b) => b - a).slice(this.#runtime.parameters.faulty)
    this.wake(trusted, from)
  }

  wake(height: number, member: number): void {
    if (height <= Math.max(this.#awake, this.#runtime.delivered)) return
    this.#awake = height
    this.#waker = member
    this.#runtime.send(this.#runtime.others, { kind: 'waiting', height, member })
  }

  /** This member has values for the vacant heights up to this one. */
  announce(height: number): void {
    if (height <= this.#announced) return
    const { self, others } = this.#runtime
    this.#announced = height
    this.#highestClaim = Math.max(this.#highestClaim, height)
    if (height > this.#awake) this.wake(height, self)
    else this.#runtime.send(others, { kind: 'waiting', height, member: self })
  }

  resend(peer: number): void {
    const { self, delivered } = this.#runtime
    if (this.#announced > delivered)
      this.#runtime.send([peer], { kind: 'waiting', height: this.#announced, member: self })
    if (this.#awake > Math.max(this.#announced, delivered)) {
      this.#runtime.send([peer], { kind: 'waiting', height: this.#awake, member: this.#waker })
    }
  }

  /**
   * The benched member whose turn this is, if it wants it. An old claim counts too: under load, the claims of a slow
   * member always arrive after their height has gone.
   */
  owed(height: number): number | undefined {
    const member = owner(this.#runtime.parameters, height)
    const claim = this.#claims.get(member) ?? 0
    if (claim <= (this.#honoured.get(member) ?? 0) || !this.#runtime.trusts(member)) return undefined
    this.#honoured.set(member, Math.min(claim, height))
    return member
  }

  claimed(height: number): boolean {
    return height <= this.#highestClaim
  }

  /** Whether a member has said that it has a value for a height that is still to be delivered. */
  busy(member: number): boolean {
    return (this.#claims.get(member) ?? 0) > this.#runtime.delivered
  }

  shun(member: number, what: 'transfer' | 'offer'): void {
    const { delivered, parameters } = this.#runtime
    if (this.shunned(member, what)) return
    const recently =
      (this.#shunned[what].get(member) ?? -Infinity) + LATER_SHUNNED_ROUNDS * parameters.members > delivered
    this.#shunned[what].set(
      member,
      delivered + (recently ? LATER_SHUNNED_ROUNDS : FIRST_SHUNNED_ROUNDS) * parameters.members
    )
  }

  shunned(member: number, what: 'transfer' | 'offer'): boolean {
    return (this.#shunned[what].get(member) ?? 0) > this.#runtime.delivered
  }

  uponDelivered(height: number, { proposer, empty }: Header): void {
    if (!empty) this.#honoured.set(proposer, Math.max(this.#honoured.get(proposer) ?? 0, height))
  }
}
