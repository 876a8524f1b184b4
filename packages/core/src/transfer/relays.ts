// Which members are given the stripes of this member's transfers. One that fails stalls a transfer for some δ.
import type { Runtime } from '../runtime/runtime.js'

/** A relay that fails is given no stripe for 4n heights, and for four times as many if it soon fails again. */
const GROWTH = 4
const MAX_PASSED_OVER_HEIGHTS = 4096

export class Relays {
  readonly #runtime: Runtime
  /** For how many heights each relay was last passed over, and the last of them. The latest to fail comes last. */
  readonly #failed = new Map<number, { heights: number; until: number }>()
  /** Those that were passed over, and have not said since that they have a value. */
  readonly #unheard = new Set<number>()

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  /** Everyone, but for up to t members that are down, have failed lately, or have yet to show that they are back. */
  pick(): number[] {
    const { others, down, delivered, parameters } = this.#runtime
    // A faulty opener can make a correct relay fail, and must not be able to hide behind that one.
    const failed = [...this.#failed].flatMap(([member, { until }]) => (until > delivered ? member : [])).reverse()
    const passedOver = [...new Set([...down, ...failed, ...this.#unheard])].slice(0, parameters.faulty)
    for (const member of passedOver) this.#unheard.add(member)
    return others.filter((member) => !passedOver.includes(member))
  }

  uponHave(member: number): void {
    this.#unheard.delete(member)
  }

  uponFailed(relay: number): void {
    const { delivered, parameters } = this.#runtime
    const last = this.#failed.get(relay)
    this.#failed.delete(relay)
    // Transfers that were open together fail together.
    if (last !== undefined && last.until > delivered) return void this.#failed.set(relay, last)
    const soon = last !== undefined && delivered < last.until + GROWTH * last.heights
    const heights = Math.min(GROWTH * (soon ? last.heights : parameters.members), MAX_PASSED_OVER_HEIGHTS)
    this.#failed.set(relay, { heights, until: delivered + heights })
  }
}
