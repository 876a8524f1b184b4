/** A longer timer fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1

/** Waits, but no longer than until the signal aborts. It never rejects. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve()
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer)
      signal.removeEventListener('abort', wake)
      resolve()
    }
    const timer = setTimeout(wake, ms)
    signal.addEventListener('abort', wake)
  })
}

/** Like `Promise.all`, but one failure does not cut short the wait for the others. */
export async function finishAll(tasks: ReadonlyArray<Promise<void> | undefined>): Promise<void> {
  const results = await Promise.allSettled(tasks.map(async (task) => task))
  const failed = results.find((result) => result.status === 'rejected')
  if (failed !== undefined) throw failed.reason
}

export class TooSlowError extends Error {
  override readonly name = 'TooSlowError'
}

/** A signal that aborts with its parent, or when a timeout that can be set again and again runs out. */
export class Deadline {
  /** Set once the time has run out. */
  expiry: TooSlowError | undefined
  readonly #controller = new AbortController()
  readonly #parent: AbortSignal
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(parent: AbortSignal) {
    this.#parent = parent
    if (parent.aborted) this.#follow()
    parent.addEventListener('abort', this.#follow)
  }

  /** Restarts the clock, and returns the options for one call. */
  within(ms: number): { signal: AbortSignal } {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(
      () => {
        this.expiry = new TooSlowError(`The peer took more than ${Math.round(ms)} ms`)
        this.#controller.abort(this.expiry)
      },
      Math.min(ms, MAX_TIMER_MS)
    )
    return { signal: this.#controller.signal }
  }

  abort(reason: Error): void {
    this.#controller.abort(reason)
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
