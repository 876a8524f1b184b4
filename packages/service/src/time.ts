import { setTimeout as sleep } from 'node:timers/promises'

/** Waits, but no longer than until the signal aborts. It never rejects. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined)
}

/** A signal that aborts with its parent, or when a timeout that can be set again and again runs out. */
export class Deadline {
  expired = false
  readonly #controller = new AbortController()
  readonly #parent: AbortSignal
  #timer: NodeJS.Timeout | undefined

  constructor(parent: AbortSignal) {
    this.#parent = parent
    if (parent.aborted) this.#follow()
    parent.addEventListener('abort', this.#follow)
  }

  /** Restarts the clock, and returns the options for one call. */
  within(ms: number): { signal: AbortSignal } {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      this.expired = true
      this.#controller.abort(new Error(`The peer took more than ${Math.round(ms)} ms`))
    }, ms)
    return { signal: this.#controller.signal }
  }

  suspend(): void {
    clearTimeout(this.#timer)
  }

  release(): void {
    this.suspend()
    this.#parent.removeEventListener('abort', this.#follow)
  }

  readonly #follow = (): void => this.#controller.abort(this.#parent.reason)
}
