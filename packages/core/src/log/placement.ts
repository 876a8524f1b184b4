// Finds heights for this member's values, and wakes them.
import { owner } from '../model/turn.js'
import type { Runtime } from '../runtime/runtime.js'
import type { Proposals } from './proposals.js'
import type { Waiting } from './waiting.js'
import type { Window } from './window.js'

export class Placement {
  readonly #runtime: Runtime
  readonly #proposals: Proposals
  readonly #waiting: Waiting
  readonly #window: Window

  constructor(runtime: Runtime, proposals: Proposals, waiting: Waiting, window: Window) {
    this.#runtime = runtime
    this.#proposals = proposals
    this.#waiting = waiting
    this.#window = window
  }

  update(): void {
    if (this.#proposals.size === 0) return
    const heights = [...this.#window.inFlight()].filter((height) => height > this.#proposals.floor)
    this.#waiting.announce(this.#runtime.parameters.opening ? this.#apply(heights) : this.#claim(heights))
  }

  /** With no opening, a value is taken when this member leads. So it wakes one vacant height for each. */
  #claim(heights: number[]): number {
    const vacant = heights.filter((height) => this.#window.at(height)?.offering?.used === false)
    return vacant.slice(0, this.#proposals.free).at(-1) ?? 0
  }

  /** Offers values and asks for turns, at the lowest heights that may take them. @returns the height to wake */
  #apply(heights: number[]): number {
    const proposals = this.#proposals
    const runtime = this.#runtime
    const { parameters, self } = runtime
    const openingAt = (height: number): ReturnType<Window['openingAt']> => this.#window.openingAt(height)
    const { startable } = proposals
    let { renewing } = proposals
    let requests = startable - heights.filter((height) => openingAt(height)?.turn === 'requested').length
    for (const height of heights) {
      const opening = openingAt(height)
      if (opening === undefined) continue
      const member = owner(parameters, height)
      const own = member === self
      // A busy owner will take its height itself.
      const hopeless = this.#waiting.busy(member) || runtime.absent(this.#window.openerAt(height), height)
      if (!own && !opening.awaited && hopeless) continue
      if (opening.vacant && proposals.fits(height)) opening.offer()
      // Requests may be waiting at faulty openers, so this member's own height does not go by without one.
      const passing = own && startable > 0 && height <= this.#waiting.awake
      const renews = own && renewing && opening.turn !== 'gone'
      if (renews) renewing = false
      if (opening.turn !== 'free' || (requests <= 0 && !passing && !renews)) continue
      if (!renews) requests--
      opening.request()
    }

    // An opener that hears this member's claim expects nothing more from it, so the claim must follow the offers.
    let wanted = 0
    for (const height of heights) {
      const offering = this.#window.at(height)?.offering
      if (offering?.preparing === true) return wanted
      if (offering?.used === true || openingAt(height)?.turn === 'requested') wanted = height
    }
    // Whatever is left can go only to a height that is not yet in the window.
    return requests > 0 || renewing || proposals.seeking ? (heights.at(-1) ?? 0) : wanted
  }
}
