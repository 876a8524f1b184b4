import { lengthenedDelta } from '../model/parameters.js'
import type { Context } from './context.js'
import { Timer } from './scope.js'

/** Members decide within δ of each other, and what they then send takes δ more. */
const QUIET_DELTAS = 2
/**
 * On an ordinary day, the quickest start a height while the last stripes of an earlier one are still on their way. But this
 * member may be that height's opener, and then it needs the rest of the opening.
 */
const BEHIND_DELTAS = 1

/**
 * A retriever's wait before it asks. A decision often overtakes a large value, and asking costs several times the value.
 * So it waits while bytes come, but not if it holds the others up.
 */
export class Wait {
  readonly #context: Context
  readonly #timer: Timer
  readonly #behind: Timer
  readonly #over: () => void
  #tickDeltas = 0
  #deltas = 0
  #heardDeltas = -Infinity

  /** @param worthwhile whether to wait on, after this many δ in which bytes have kept coming */
  constructor(context: Context, worthwhile: (deltas: number) => boolean, over: () => void) {
    this.#context = context
    this.#over = over
    this.#timer = new Timer(context, () => {
      this.#deltas += this.#tickDeltas
      // On a full uplink, TCP leaves now one link and now another without a byte, for a share of the whole time.
      const alive = this.#deltas - this.#heardDeltas <= Math.max(QUIET_DELTAS, this.#deltas / 4)
      if (alive && worthwhile(this.#deltas)) this.start()
      else this.#end()
    })
    this.#behind = new Timer(context, () => {
      if (context.runtime.lead !== 'none') this.#end()
    })
  }

  start(limitDeltas = QUIET_DELTAS): void {
    this.#tickDeltas = Math.min(limitDeltas, QUIET_DELTAS)
    this.#timer.measure(this.#tickDeltas * this.#context.deltaMs())
  }

  /** Bytes have come. */
  heard(): void {
    if (this.#timer.running) this.#heardDeltas = this.#deltas
  }

  /** Others have gone beyond this member's window. */
  hurry(): void {
    const context = this.#context
    if (!this.#timer.running || context.closed) return
    if (context.runtime.lead === 'decided') return this.#end()
    // A δ that has grown may be halved at the height that they have started.
    const deltaMs = lengthenedDelta(context.parameters, Math.max(context.turn.slowdown - 1, 0))
    if (!this.#behind.running) this.#behind.measure(BEHIND_DELTAS * deltaMs)
  }

  stop(): void {
    this.#timer.cancel()
    this.#behind.cancel()
  }

  #end(): void {
    this.stop()
    this.#over()
  }
}
