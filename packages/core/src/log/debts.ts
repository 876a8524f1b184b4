// How long each peer has kept this member's catch-up waiting.
//
// No timeout can tell a faulty peer from a slow one, since it can always answer just inside. So catch-up shares out its
// waiting time instead: whoever holds up the lowest missing height runs up a debt, and requests go to those with the
// least. Whatever a faulty peer does, it then costs about as much time as a correct one, however few heights it serves.
import type { Runtime } from '../runtime/runtime.js'

/** Core has no clock, so it measures with timers. Each adds this share to the time so far, which bounds the error. */
const TICK_SHARE = 1 / 4
const SHORTEST_TICK_DELTAS = 1 / 512
/** Debts this near count as equal, so that work is spread over the uplinks of all peers that keep up. */
const TOLERANCE = 1.25

export class Debts {
  readonly #runtime: Runtime
  readonly #owedMs = new Map<number, number>()
  #running: { peer: number; height: number; timer: number } | undefined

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
    this.#tick(peer, height, 0)
  }

  stop(): void {
    if (this.#running !== undefined) this.#runtime.cancel(this.#running.timer)
    this.#running = undefined
  }

  /** Catch-up is over. The t largest debts may be those of faulty peers, so only what the next one owes is forgiven. */
  settle(): void {
    const forgivenMs = [...this.#owedMs.values()].sort((a, b) => b - a)[this.#runtime.parameters.faulty] ?? 0
    for (const [peer, ms] of this.#owedMs) this.#owedMs.set(peer, Math.max(ms - forgivenMs, 0))
  }

  #tick(peer: number, height: number, elapsedMs: number): void {
    const { deltaMs } = this.#runtime.parameters
    const tickMs = Math.min(Math.ceil(Math.max(elapsedMs * TICK_SHARE, deltaMs * SHORTEST_TICK_DELTAS)), deltaMs)
    const timer = this.#runtime.setTimer(tickMs, () => {
      this.add(peer, tickMs)
      this.#tick(peer, height, elapsedMs + tickMs)
    })
    this.#running = { peer, height, timer }
  }
}
