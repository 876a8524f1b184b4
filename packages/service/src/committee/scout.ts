// Swaps charters with some peers now and then, and ever less often with each while nothing changes.
import type { Charters } from './charters.js'

const TICK_MS = 250

type Peer = Parameters<Charters['swap']>[0]

export interface ScoutInit {
  charters: Charters
  /** Whom it is worth asking now. */
  peers(): readonly Peer[]
  longestPauseMs: number
  onAnswer?(peerId: string): void
  onFailure(peerId: string, error: unknown): void
}

export class Scout {
  readonly #init: ScoutInit
  /** By peer id. One that is no longer worth asking is forgotten, so that it is asked soon if it comes back. */
  readonly #pauses = new Map<string, { ms: number; untilMs: number }>()
  readonly #asking = new Map<string, Promise<void>>()
  #timer: ReturnType<typeof setInterval> | undefined

  constructor(init: ScoutInit) {
    this.#init = init
  }

  start(): void {
    this.#timer ??= setInterval(() => this.#tick(), TICK_MS)
  }

  /** Asks without waiting for the next turn. It never rejects. */
  async ask(peers: readonly Peer[]): Promise<void> {
    await Promise.all(peers.map((peer) => this.#ask(peer)))
  }

  /** The charters' signal has aborted by now. */
  async stop(): Promise<void> {
    clearInterval(this.#timer)
    await Promise.all(this.#asking.values())
  }

  #tick(): void {
    const peers = this.#init.peers()
    for (const peerId of this.#pauses.keys())
      if (!peers.some((peer) => peer.peerId === peerId)) this.#pauses.delete(peerId)
    for (const peer of peers)
      if (performance.now() >= (this.#pauses.get(peer.peerId)?.untilMs ?? 0)) void this.#ask(peer)
  }

  #ask(peer: Peer): Promise<void> {
    const { peerId } = peer
    const asking =
      this.#asking.get(peerId) ??
      this.#init.charters
        .swap(peer)
        .then(() => this.#init.onAnswer?.(peerId))
        .catch((error: unknown) => this.#init.onFailure(peerId, error))
        .finally(() => {
          const ms = Math.min(2 * (this.#pauses.get(peerId)?.ms ?? TICK_MS), this.#init.longestPauseMs)
          this.#pauses.set(peerId, { ms, untilMs: performance.now() + ms })
          this.#asking.delete(peerId)
        })
    this.#asking.set(peerId, asking)
    return asking
  }
}
