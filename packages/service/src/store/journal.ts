import { gatherWrites } from '#platform'
import { StoreWriteError, toError } from '../errors.js'
import { pause } from '../time.js'
import type { Store } from './store.js'

const MIN_RETRY_MS = 100
const MAX_RETRY_MS = 5000

interface Batch {
  changes: Map<string, Uint8Array | undefined>
  actions: (() => void)[]
}

const emptyBatch = (): Batch => ({ changes: new Map(), actions: [] })

/** Group commit: what is written during one sync shares the next. Actions wait for the writes that came before them. */
export class Journal {
  /** Why the current write has not succeeded yet. */
  failure: StoreWriteError | undefined

  readonly #store: Store
  readonly #onFailure: (error: Error) => void
  readonly #closing = new AbortController()
  #next = emptyBatch()
  #current: Batch | undefined
  #committing: Promise<void> | undefined

  constructor(store: Store, onFailure: (error: Error) => void) {
    this.#store = store
    this.#onFailure = onFailure
  }

  write(changes: ReadonlyMap<string, Uint8Array | undefined>): void {
    if (this.#closing.signal.aborted) return
    for (const [key, record] of changes) this.#next.changes.set(key, record)
    this.#committing ??= this.#commitAll()
  }

  /** Runs `action`, which must not throw, once every earlier write is durable. After `close` it may never run. */
  afterWrites(action: () => void): void {
    const batch = this.#next.changes.size > 0 ? this.#next : this.#current
    if (batch !== undefined) batch.actions.push(action)
    else if (!this.#closing.signal.aborted) action()
  }

  /** Resolves once every earlier write is durable. After `close` it may never settle. */
  settled(): Promise<void> {
    return new Promise((resolve) => this.afterWrites(resolve))
  }

  /** Finishes what has been written so far, unless the store is failing. */
  async close(): Promise<void> {
    this.#closing.abort()
    await this.#committing
  }

  async #commitAll(): Promise<void> {
    await gatherWrites()
    while (this.#next.changes.size > 0) {
      const batch = this.#next
      this.#current = batch
      this.#next = emptyBatch()
      if (!(await this.#commit(batch))) return
      // An action may add more, which then keep their place in the order.
      for (const action of batch.actions) action()
      this.#current = undefined
    }
    this.#committing = undefined
  }

  async #commit({ changes }: Batch): Promise<boolean> {
    for (let waitMs = MIN_RETRY_MS; ; waitMs = Math.min(2 * waitMs, MAX_RETRY_MS)) {
      try {
        await this.#store.write(changes)
        this.failure = undefined
        return true
      } catch (cause) {
        const message = `The store cannot write, so this node sends nothing until it can: ${toError(cause).message}`
        const repeated = this.failure?.message === message
        this.failure = new StoreWriteError(message, { cause })
        if (!repeated) this.#onFailure(this.failure)
      }
      await pause(waitMs, this.#closing.signal)
      if (this.#closing.signal.aborted) return false
    }
  }
}
