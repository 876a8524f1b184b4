import type { Context } from './context.js'
import { Timer } from './scope.js'

/** Members decide within δ of each other, and what they then send takes δ more. */
const QUIET_DELTAS = 2

/**
 * A retriever's wait before it asks. A decision often overtakes a large value, and asking costs several times the value.
 * So it waits while bytes come, but not if it holds the others up.
 */
export class Wait {
  readonly #context: Context
  readonly #timer: Timer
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
      if (alive && context.runtime.lead === 'none' && worthwhile(this.#deltas)) this.start()
      else over()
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

  cutShort(): void {
    if (!this.#timer.running) return
    this.stop()
    this.#over()
  }

  stop(): void {
    this.#timer.cancel()
  }
}
