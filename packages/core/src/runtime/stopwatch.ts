import { type Scope, Timer } from './scope.js'

/** Each tick adds this share to the time so far, which bounds the error. */
const TICK_SHARE = 1 / 8
const LONGEST_TICK_DELTAS = 16

/** Core has no clock, so it measures time with timers: short ones at first, and longer ones as the time grows. */
export class Stopwatch {
  readonly #scope: Scope
  readonly #shortestDeltas: number
  readonly #timer: Timer
  #tickMs = 0
  #tickDeltas = 0
  #deltas = 0

  /** @param tick returns whether to run on */
  constructor(scope: Scope, shortestDeltas: number, tick: (tickMs: number) => boolean) {
    this.#scope = scope
    this.#shortestDeltas = shortestDeltas
    this.#timer = new Timer(scope, () => {
      this.#deltas += this.#tickDeltas
      if (tick(this.#tickMs)) this.run()
    })
  }

  /** How long it has run, in δ as it was at each tick. It never falls. */
  get deltas(): number {
    return this.#deltas
  }

  run(): void {
    if (this.#timer.running || this.#scope.closed) return
    const deltas = Math.min(Math.max(this.deltas * TICK_SHARE, this.#shortestDeltas), LONGEST_TICK_DELTAS)
    this.#tickMs = Math.ceil(deltas * this.#scope.deltaMs())
    this.#tickDeltas = this.#tickMs / this.#scope.deltaMs()
    this.#timer.measure(this.#tickMs)
  }

  stop(): void {
    this.#timer.cancel()
  }
}
