// The delivered heights, as readers see them. Everything is read from the store, so a slow reader holds no memory.
import { type Certificate as Quorum, type Entry, readDecision, readEntry, type Reading } from '@dare-consensus/core'
import { onAbort } from '@dare-consensus/transport'
import type { ReadOptions } from './api.js'
import { PrunedError, StoreWriteError } from './errors.js'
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
