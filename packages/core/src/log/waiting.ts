// Which heights are awake, and who is waiting to place a value.
//
// An idle cluster is silent. WAITING wakes its height and all lower ones, and each member relays it once, so correct
// members start their timers within δ of each other. Claims only rise, so their order of arrival does not matter.
import type { Header } from '../model/header.js'
import { owner } from '../model/turn.js'
import type { Runtime } from '../runtime/runtime.js'

/**
 * A member that is asked and fails to deliver is passed over for 4n heights, and for 16n after each further failure.
 * Each failure stalls the log for 4δ. But a correct member that is benched has no other way in, so the longest is short.
 */
const FIRST_SHUNNED_ROUNDS = 4
const LATER_SHUNNED_ROUNDS = 16

export class Waiting {
  readonly #runtime: Runtime
  /** The highest height for which each member has said that it has a value. */
  readonly #claims = new Map<number, number>()
  /** The height up to which each member's claim has been honoured. */
  readonly #honoured = new Map<number, number>()
  /** The last height at which each member is passed over. */
  readonly #shunned = new Map<number, number>()
  #awake = 0
  /** On whose behalf, as far as we were told. A relay may outrun the claim that caused it. */
  #waker: number
  #announced = 0
  #lastAsked: number

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#waker = runtime.self
    this.#lastAsked = runtime.self
  }

  /** The highest height that is awake. */
  get awake(): number {
    return this.#awake
  }

  uponWaiting(from: number, member: number, height: number): void {
    if (from === member) this.#claims.set(from, Math.max(this.#claims.get(from) ?? 0, height))
    this.wake(height, member)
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
    if (claim <= (this.#honoured.get(member) ?? 0) || !this.#askable(member, height)) return undefined
    this.#honoured.set(member, Math.min(claim, height))
    return member
  }

  /** The next member in turn that is waiting for this height. */
  next(height: number, except: readonly number[]): number | undefined {
    const { members } = this.#runtime.parameters
    const eligible = (member: number): boolean => this.#askable(member, height) && !except.includes(member)
    for (let step = 1; step <= members; step++) {
      const member = (this.#lastAsked + step) % members
      if ((this.#claims.get(member) ?? 0) >= height && eligible(member)) return (this.#lastAsked = member)
    }
    return eligible(this.#waker) ? this.#waker : undefined
  }

  shun(member: number): void {
    const { delivered, parameters } = this.#runtime
    const rounds = this.#shunned.has(member) ? LATER_SHUNNED_ROUNDS : FIRST_SHUNNED_ROUNDS
    this.#shunned.set(member, delivered + rounds * parameters.members)
  }

  pardon(member: number): void {
    this.#shunned.delete(member)
  }

  uponDelivered(height: number, { proposer, empty }: Header): void {
    if (!empty) this.#honoured.set(proposer, Math.max(this.#honoured.get(proposer) ?? 0, height))
  }

  #askable(member: number, height: number): boolean {
    const runtime = this.#runtime
    return member !== runtime.self && runtime.trusts(member) && (this.#shunned.get(member) ?? 0) < height
  }
}
