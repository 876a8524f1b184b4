// Asks every member to keep a checkpoint for this node, again and again while one is needed, and notes what each offers.
import type { Certified } from '../model/checkpoint.js'
import { NO_HEIGHT } from '../model/messages.js'
import type { Runtime } from '../runtime/runtime.js'
import { Scope, Timer } from '../runtime/scope.js'

const RENEWAL_DELTAS = 4

export class Seeker {
  /** By member. Each is certified, though its sender may not have the chunks. */
  readonly offers = new Map<number, Certified>()

  readonly #runtime: Runtime
  readonly #timer: Timer
  /** Each request buys its receiver one check of a signature. */
  readonly #asked = new Set<number>()
  #least: number | undefined

  constructor(runtime: Runtime) {
    this.#runtime = runtime
    this.#timer = new Timer(new Scope(runtime), () => this.renew())
  }

  /** @param least the lowest checkpoint that would do, or undefined if this node needs nothing kept */
  update(least: number | undefined): void {
    const runtime = this.#runtime
    const active = this.#least !== undefined
    this.#least = least
    if (active === (least !== undefined)) return
    if (!active) return this.renew()
    this.#timer.cancel()
    this.#asked.clear()
    this.offers.clear()
    runtime.repair(() => runtime.send(runtime.others, { kind: 'poll', height: NO_HEIGHT }))
  }

  get active(): boolean {
    return this.#least !== undefined
  }

  renew(): void {
    if (!this.active) return
    this.#timer.measure(RENEWAL_DELTAS * this.#runtime.parameters.deltaMs)
    this.ask(this.#runtime.others)
  }

  ask(peers: readonly number[]): void {
    const runtime = this.#runtime
    const checkpoint = this.#least
    if (checkpoint === undefined) return
    for (const peer of peers) this.#asked.add(peer)
    runtime.repair(() => runtime.send(peers, { kind: 'keep', height: NO_HEIGHT, checkpoint, after: runtime.delivered }))
  }

  /** Whether an offer from this member is due. It is then due no longer. */
  expects(peer: number): boolean {
    return this.#asked.delete(peer)
  }
}
