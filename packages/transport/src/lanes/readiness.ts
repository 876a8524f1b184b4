import { toError } from '../errors.js'
import { type Lane, LANES } from './lanes.js'
import { onAbort } from '../on-abort.js'

interface Waiter {
  resolve(): void
  reject(reason: Error): void
  unwatch(): void
}

/** Tells senders when one peer's link can take messages: `onReady` after a loss, and `drained` on request. */
export class Readiness {
  /** The lanes in which a message may have been lost since `onReady` last covered them. */
  private readonly owed = new Set<Lane>()
  /** The lanes in which a message was over the peer's limit. Sending it again is of no use until that changes. */
  private readonly deferred = new Set<Lane>()
  private readonly waiters = new Set<Waiter>()
  private pause: ReturnType<typeof setTimeout> | undefined

  constructor(
    /** False while the link is down. */
    private readonly hasRoom: (lane: Lane) => boolean,
    private readonly onReady: () => void,
    private readonly readyIntervalMs: number
  ) {}

  owe(lane: Lane): void {
    this.owed.add(lane)
  }

  defer(lane: Lane): void {
    this.deferred.add(lane)
  }

  /** The peer's limit may be higher now. The next `update` acts on it. */
  resume(): void {
    for (const lane of this.deferred) this.owe(lane)
    this.deferred.clear()
  }

  async drained(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted()
    if (this.isDrained()) return
    await new Promise<void>((resolve, reject) => {
      const unwatch = onAbort(signal, () => this.dismiss(waiter).reject(toError(signal?.reason)))
      const waiter = { resolve, reject, unwatch }
      this.waiters.add(waiter)
    })
  }

  /** To be called whenever there may be more room. */
  update(): void {
    // A lost vote must not wait for the large lane, so each lane's debt is paid as soon as that lane has room.
    const paid = this.pause === undefined ? [...this.owed].filter(this.hasRoom) : []
    if (paid.length > 0) {
      for (const lane of paid) this.owed.delete(lane)
      this.pause = setTimeout(() => {
        this.pause = undefined
        this.update()
      }, this.readyIntervalMs)
      this.onReady()
    }
    if (this.isDrained()) for (const waiter of this.waiters) this.dismiss(waiter).resolve()
  }

  stop(reason: Error): void {
    clearTimeout(this.pause)
    this.pause = undefined
    for (const waiter of this.waiters) this.dismiss(waiter).reject(reason)
  }

  /** A caller that retries after `drained` would spin on a deferred message, and never yield to the event loop. */
  private isDrained(): boolean {
    return this.deferred.size === 0 && LANES.every(this.hasRoom)
  }

  private dismiss(waiter: Waiter): Waiter {
    this.waiters.delete(waiter)
    waiter.unwatch()
    return waiter
  }
}
