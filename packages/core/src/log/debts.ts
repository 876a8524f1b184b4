// How long each peer has kept this member's catch-up waiting.
//
// No timeout can tell a faulty peer from a slow one, since it can always answer just inside. So catch-up shares out its
// waiting time instead: whoever holds up the lowest missing height runs up a debt, and requests go to those with the
// least. Whatever a faulty peer does, it then costs about as much time as a correct one, however few heights it serves.
import type { Runtime } from '../runtime/runtime.js'
import { Scope } from '../runtime/scope.js'
import { Stopwatch } from '../runtime/stopwatch.js'

const SHORTEST_TICK_DELTAS = 1 / 512
/** Debts this near count as equal, so that work is spread over the uplinks of all peers that keep up. */
const TOLERANCE = 1.25

export class Debts {
  readonly #runtime: Runtime
  readonly #owedMs = new Map<number, number>()
  #running: { peer: number; height: number; stopwatch: Stopwatch } | undefined

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  of(peer: number): number {
    return this.#owedMs.get(peer) ?? 0
  }

  /** How much more one peer owes than is tolerated beside another, in δ. */
  excess(peer: number, beside: number): number {
    return Math.max(this.of(peer) - TOLERANCE * this.of(beside), 0) / this.#runtime.parameters.deltaMs
  }

  add(peer: number, ms: number): void {
    this.#owedMs.set(peer, this.of(peer) + ms)
  }

  /** From now on, time counts against this peer. */
  waitFor(peer: number, height: number): void {
    if (this.#running?.peer === peer && this.#running.height === height) return
    this.stop()
    const stopwatch = new Stopwatch(new Scope(this.#runtime), SHORTEST_TICK_DELTAS, (tickMs) => {
      this.add(peer, tickMs)
      return true
    })
    this.#running = { peer, height, stopwatch }
    stopwatch.run()
  }

  stop(): void {
    this.#running?.stopwatch.stop()
    this.#running = undefined
  }

  /** Catch-up is over. The t largest debts may be those of faulty peers, so only what the next one owes is forgiven. */
  settle(): void {
    const forgivenMs = [...this.#owedMs.values()].sort((a, b) => b - a)[this.#runtime.parameters.faulty] ?? 0
    for (const [peer, ms] of this.#owedMs) this.#owedMs.set(peer, Math.max(ms - forgivenMs, 0))
  }
}
