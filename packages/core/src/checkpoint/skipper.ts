// Decides when a node that prunes gives up on the log below a checkpoint.
//
// Its readers lose those heights, so the log is preferred while anyone serves it. But a faulty member could promise it
// and then trickle it. So once more than t have refused, the rest must close the gap at a set pace.
import type { Certified } from '../model/checkpoint.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'

/** Time for a member that keeps everything to connect, and for the others' offers to come. */
const TICK_DELTAS = 4
const TICKS_PER_ROUND = 16
/** The share of the gap that must close in each round. */
const LEAST_GAIN = 1 / 16

export interface SkipperUser {
  /** Whether every member that is known to have delivered the next height has refused it. */
  stranded(): boolean
  /** The highest height known to be decided. */
  latest(): number
  /** Where this node could skip to. */
  target(): Certified | undefined
  skip(target: Certified): void
}

/**
 * Of t + 1 offers one is a correct member's. So with that many at or below the target, the log after it is kept, and
 * with that many at or above it, there is a state to go on from.
 *
 * A certificate does not show the latter, since signers drop drafts that wait too long. A member that skipped past
 * every state would sign nothing again, and no later checkpoint might be certified without it.
 */
export function safestOffer(offers: readonly Certified[], faulty: number, needsState: boolean): Certified | undefined {
  return offers.toSorted((a, b) => a.height - b.height)[
    needsState ? Math.min(faulty, offers.length - 1 - faulty) : faulty
  ]
}

export class Skipper {
  readonly #runtime: Runtime
  readonly #user: SkipperUser
  readonly #timer: Timer
  /** The highest height that each has refused. */
  readonly #refusers = new Map<number, number>()
  #ticks = 0
  #startGap = 0

  constructor(runtime: Runtime, user: SkipperUser) {
    this.#runtime = runtime
    this.#user = user
    this.#timer = new Timer(new Scope(runtime), () => this.#tick())
  }

  /** Whether a skip is likely enough to have the members keep a checkpoint for it. */
  get expecting(): boolean {
    return this.#refusers.size > 0 && (this.#refused || this.#user.stranded())
  }

  uponRefused(peer: number, height: number): void {
    this.#refusers.set(peer, Math.max(height, this.#refusers.get(peer) ?? 0))
    if (!this.#timer.running) this.#wait()
  }

  get #refused(): boolean {
    return this.#refusers.size > this.#runtime.parameters.faulty
  }

  #wait(): void {
    this.#timer.measure(TICK_DELTAS * this.#runtime.parameters.deltaMs)
  }

  #tick(): void {
    const { delivered } = this.#runtime
    const gap = this.#user.latest() - delivered
    if (this.#ticks++ === 0) this.#startGap = gap
    const over = this.#ticks > TICKS_PER_ROUND
    const stranded = this.#user.stranded()
    const slow = over && this.#refused && gap > (1 - LEAST_GAIN) * this.#startGap
    const target = stranded || slow ? this.#user.target() : undefined
    if (target === undefined && !over) return this.#wait()
    this.#ticks = 0
    // A member that has refused a height is not asked again while another still promises it, so its word stands.
    const passed = target === undefined ? delivered : Infinity
    for (const [peer, height] of this.#refusers) if (height <= passed) this.#refusers.delete(peer)
    if (target !== undefined) this.#user.skip(target)
    else if (this.#refusers.size > 0) this.#wait()
  }
}
