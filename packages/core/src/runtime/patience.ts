import type { Parameters } from '../model/parameters.js'

/** The length of one period of waiting, in δ: a sign of life is sent every 2δ, and may take δ to arrive. */
export const PERIOD_DELTAS = 4
export const HEARTBEAT_DELTAS = 2

/**
 * How many periods a transfer may add to a wait. An opener's uplink carries n − 1 copies, so this grows with n. It is
 * also how long a faulty opener can stall its turn, so it stops growing at 256δ. DARE-Stark sends less, but must
 * prove first, and always has that long.
 */
export function transferPeriods({ members, mode }: Parameters): number {
  return 4 * (mode === 'stark' ? 16 : Math.min(Math.max(members, 4), 16))
}

/**
 * On a full uplink, TCP leaves now one link and now another without a byte for seconds. A member that gives up cannot
 * take that back, so over a long transfer such gaps would add up to a quorum, and all that was sent would be wasted.
 */
const MAX_SILENT_PERIODS = 4

/**
 * Extends a wait while the other side shows signs of life, a bounded number of times. Each period with such a sign
 * excuses a later one without. The first does not, so that a crash during a quick transfer is noticed at once.
 */
export class Patience {
  #periodsLeft: number
  #excused = -1
  #heard = false

  constructor(periods: number) {
    this.#periodsLeft = periods
  }

  heard(): void {
    this.#heard = true
  }

  /** Whether to wait for one more period. */
  extend(): boolean {
    this.#excused = this.#heard ? Math.min(this.#excused + 1, MAX_SILENT_PERIODS) : Math.max(this.#excused - 1, -1)
    this.#heard = false
    return this.#excused >= 0 && this.#periodsLeft-- > 0
  }
}
