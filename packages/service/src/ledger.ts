// The delivered heights, as readers see them. Everything is read from the store, so a slow reader holds no memory.
import {
  type Certificate as Quorum,
  type Entry,
  entryKeys,
  readDecision,
  readEntry,
  type Reading
} from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { ReadOptions } from './api.js'
import { PrunedError, StoreDamagedError, StoreWriteError, toError } from './errors.js'
import { damagedStore } from './store/damage.js'
import type { Journal } from './store/journal.js'
import { FIRST_KEY, jsonRecord, readHeight } from './store/owner.js'
import { read, type Store } from './store/store.js'
import { pause } from './time.js'

/** Keeps a commit short when pruning is turned on for a long log. */
const MAX_PRUNED_AT_ONCE = 256
const REREAD_MS = 100

export interface LedgerInit {
  store: Store
  journal: Journal
  retainHeights: number
  /** Aborts when the node stops. */
  signal: AbortSignal
  onProblem(error: Error): void
}

export class Ledger {
  /** The last height that is delivered and durable. */
  height = 0
  /** The lowest height that is kept. */
  first = 1

  readonly #init: LedgerInit
  readonly #waiting = new Set<() => void>()
  #pruning = false

  constructor(init: LedgerInit) {
    this.#init = init
    init.signal.addEventListener('abort', () => this.#wake())
  }

  async open(height: number): Promise<void> {
    this.first = (await readHeight(this.#init.store, FIRST_KEY)) ?? 1
    this.advance(height)
  }

  advance(height: number): void {
    this.height = height
    this.#wake()
    if (this.#pruning || !this.#overfull) return
    this.#pruning = true
    this.#prune().catch((error: unknown) => {
      this.#pruning = false
      if (!this.#init.signal.aborted) this.#init.onProblem(toError(error))
    })
  }

  /** Undefined if the height is pruned, or not delivered yet. */
  entry(height: number): Promise<Entry | undefined> {
    return this.#read(height, readEntry)
  }

  decision(height: number): Promise<Quorum | undefined> {
    return this.#read(height, readDecision)
  }

  /** Loads each height in a range, waiting for those that are still to come. */
  async *follow<T>(
    { from = this.first, to = Infinity, signal }: ReadOptions,
    load: (height: number) => Promise<T | undefined>
  ): AsyncGenerator<[number, T]> {
    for (let height = from; height <= to; height++) {
      const loaded = await this.#load(height, load, signal)
      if (loaded === undefined) {
        throw new PrunedError(`Height ${height} has been pruned; this node keeps heights from ${this.first}`)
      }
      yield [height, loaded]
    }
  }

  async #load<T>(height: number, load: (height: number) => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    for (;;) {
      await this.#reach(height, signal)
      try {
        return await load(height)
      } catch (error) {
        // A full disk can close the store for a while. The node outlasts that, and so must its readers.
        if (!(error instanceof StoreWriteError)) throw error
        await pause(REREAD_MS, this.#init.signal)
      }
    }
  }

  async #reach(height: number, signal: AbortSignal | undefined): Promise<void> {
    for (;;) {
      signal?.throwIfAborted()
      this.#init.signal.throwIfAborted()
      if (height <= this.height) return
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.#waiting.delete(wake)
          unwatch()
          resolve()
        }
        this.#waiting.add(wake)
        const unwatch = onAbort(signal, wake)
      })
    }
  }

  #wake(): void {
    for (const wake of this.#waiting) wake()
  }

  #keeps(height: number): boolean {
    return height >= this.first && height <= this.height
  }

  async #read<T>(height: number, reading: (height: number) => Reading<T | undefined>): Promise<T | undefined> {
    if (!this.#keeps(height)) return undefined
    const found = await read(this.#init.store, reading(height)).catch((error: unknown) => {
      // The store may have closed under us.
      this.#init.signal.throwIfAborted()
      throw error
    })
    if (found === undefined && this.#keeps(height)) throw damagedStore(this.#init.store, `height ${height} is missing`)
    return found
  }

  get #overfull(): boolean {
    return this.height - this.first >= this.#init.retainHeights
  }

  async #prune(): Promise<void> {
    const { journal, retainHeights } = this.#init
    while (this.#overfull) {
      const first = Math.min(this.height - retainHeights + 1, this.first + MAX_PRUNED_AT_ONCE)
      const changes = jsonRecord(FIRST_KEY, first)
      for (let height = this.first; height < first; height++) {
        const decision = await this.decision(height).catch((error: unknown) => {
          if (!(error instanceof StoreDamagedError)) throw error
          // Its records stay behind, rather than every later height's.
          this.#init.onProblem(error)
        })
        for (const key of decision === undefined ? [] : entryKeys(height, decision)) changes.set(key, undefined)
      }
      this.first = first
      journal.write(changes)
      await journal.settled()
    }
    this.#pruning = false
  }
}
