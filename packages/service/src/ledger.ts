// The delivered heights, as readers see them. A reader that keeps up is fed from memory. Any other reads from the store,
// so a slow one holds no memory.
import { type Certificate as Quorum, type Entry, readDecision, readEntry, type Reading } from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { ReadOptions } from './api.js'
import { PrunedError, StoreWriteError } from './errors.js'
import { Feed } from './feed.js'
import { Pruner, type PrunerInit } from './pruner.js'
import { damagedStore } from './store/damage.js'
import { read } from './store/store.js'
import { pause } from './time.js'

const REREAD_MS = 100

export class Ledger {
  /** The last height that is delivered and durable. */
  height = 0
  readonly pruner: Pruner

  readonly #init: PrunerInit
  readonly #waiting = new Set<() => void>()
  readonly #feeds = new Set<Feed>()

  constructor(init: PrunerInit) {
    this.#init = init
    this.pruner = new Pruner(init)
    init.signal.addEventListener('abort', () => {
      this.#wake()
    })
  }

  /** The lowest height that readers get. */
  get first(): number {
    return this.pruner.shown
  }

  async open(height: number): Promise<void> {
    await this.pruner.open()
    this.advance(height)
  }

  /** Once the entry is durable. */
  deliver(entry: Entry): void {
    for (const feed of this.#feeds) if (!feed.add(entry)) this.#feeds.delete(feed)
    this.advance(entry.height)
  }

  advance(height: number): void {
    // An observer's last height before a skip can be announced after it.
    if (height < this.height) return
    this.height = height
    this.#wake()
    this.pruner.advance(height)
  }

  /** Undefined if the height is pruned, or not delivered yet. */
  entry(height: number): Promise<Entry | undefined> {
    return this.#read(height, readEntry, 'shown')
  }

  decision(height: number): Promise<Quorum | undefined> {
    return this.#read(height, readDecision, 'shown')
  }

  /** For another node, which also gets the heights after the last checkpoint that readers have lost. */
  served(height: number): Promise<Entry | undefined> {
    return this.#read(height, readEntry, 'kept')
  }

  /** Follows the entries of a range. Their values are the reader's own. */
  async *entries(options: ReadOptions): AsyncGenerator<[number, Entry]> {
    const feed = new Feed()
    const load = async (height: number): Promise<Entry | undefined> => {
      if (height === this.height) this.#feeds.add(feed)
      const fed = await feed.take(height)
      return fed !== undefined && height >= this.first ? fed : this.entry(height)
    }
    if ((options.from ?? this.first) === this.height + 1) this.#feeds.add(feed)
    try {
      yield* this.follow(options, load)
    } finally {
      this.#feeds.delete(feed)
    }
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

  async #read<T>(
    height: number,
    reading: (height: number) => Reading<T | undefined>,
    floor: 'shown' | 'kept'
  ): Promise<T | undefined> {
    const keeps = (): boolean => height >= this.pruner[floor] && height <= this.height
    if (!keeps()) return undefined
    const found = await read(this.#init.store, reading(height)).catch((error: unknown) => {
      // The store may have closed under us.
      this.#init.signal.throwIfAborted()
      throw error
    })
    if (found === undefined && keeps()) throw damagedStore(this.#init.store, `height ${height} is missing`)
    return found
  }
}
