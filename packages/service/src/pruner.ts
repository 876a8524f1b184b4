// Which heights a node still has, and the deletion of the rest.
import { entryKeys, readDecision } from '@dare-consensus/core'
import { StoreDamagedError, toError } from './errors.js'
import { damagedStore } from './store/damage.js'
import type { Journal } from './store/journal.js'
import { FIRST_KEY, jsonRecord, LITTER_KEY, type Range, readHeight, readRanges, SHOWN_KEY } from './store/owner.js'
import { read, type Store } from './store/store.js'

/** Keeps a commit short when pruning is turned on for a long log. */
const MAX_PRUNED_AT_ONCE = 256

export interface PrunerInit {
  store: Store
  journal: Journal
  retainHeights: number
  /** Whether readers lose a height while it is still kept for other nodes. An application needs it, like them. */
  hides: boolean
  /** Aborts when the node stops. */
  signal: AbortSignal
  onProblem(error: Error): void
}

export class Pruner {
  /** The lowest height that readers get. */
  shown = 1
  /** The lowest height that other nodes get. */
  kept = 1

  readonly #init: PrunerInit
  #litter: Range[] = []
  #height = 0
  #prunable = 0
  #working = false

  constructor(init: PrunerInit) {
    this.#init = init
  }

  async open(): Promise<void> {
    const { store, hides } = this.#init
    this.kept = (await readHeight(store, FIRST_KEY)) ?? 1
    this.shown = Math.max(this.kept, hides ? ((await readHeight(store, SHOWN_KEY)) ?? 1) : 1)
    this.#litter = await readRanges(store, LITTER_KEY)
  }

  /** @param height the last that is durable */
  advance(height: number): void {
    this.#height = height
    this.#begin()
  }

  /** A checkpoint covers the heights up to this one, and nobody is waiting for them. */
  allow(prunable: number): void {
    if (prunable === this.#prunable) return
    this.#prunable = prunable
    this.#begin()
  }

  /** Gives up the whole log below `from`, in the journal's current batch. It goes on after `to`. */
  skip(from: number, to: number): void {
    if (this.kept < from) this.#litter.push([this.kept, from - 1])
    this.kept = this.shown = to + 1
    this.#init.journal.write(this.#records())
  }

  get #floors(): { shown: number; kept: number } {
    const retained = this.#height - this.#init.retainHeights + 1
    const kept = Math.max(this.kept, Math.min(retained, this.#prunable + 1))
    return { kept, shown: Math.max(this.shown, kept, this.#init.hides ? retained : 0) }
  }

  /** A range that was skipped a moment ago may end in heights that are not written yet. */
  get #range(): Range | undefined {
    return this.#litter.find(([, to]) => to <= this.#height)
  }

  get #due(): boolean {
    const { shown, kept } = this.#floors
    return shown > this.shown || kept > this.kept || this.#range !== undefined
  }

  #begin(): void {
    if (this.#working || !this.#due) return
    this.#working = true
    this.#work().catch((error: unknown) => {
      this.#working = false
      if (!this.#init.signal.aborted) this.#init.onProblem(toError(error))
    })
  }

  async #work(): Promise<void> {
    const { journal } = this.#init
    while (this.#due) {
      this.#raise()
      const keys = await this.#takeLitter()
      journal.write(new Map([...keys.map((key) => [key, undefined] as const), ...this.#records()]))
      await journal.settled()
    }
    this.#working = false
  }

  #raise(): void {
    const { shown, kept } = this.#floors
    const last = this.#litter.at(-1)
    if (last?.[1] === this.kept - 1) last[1] = kept - 1
    else if (kept > this.kept) this.#litter.push([this.kept, kept - 1])
    this.shown = shown
    this.kept = kept
  }

  async #takeLitter(): Promise<string[]> {
    const range = this.#range
    if (range === undefined) return []
    const last = Math.min(range[1], range[0] + MAX_PRUNED_AT_ONCE - 1)
    const keys: string[] = []
    for (let height = range[0]; height <= last; height++) keys.push(...(await this.#keysOf(height)))
    range[0] = last + 1
    this.#litter = this.#litter.filter(([from, to]) => from <= to)
    return keys
  }

  async #keysOf(height: number): Promise<string[]> {
    const { store } = this.#init
    try {
      const decision = await read(store, readDecision(height))
      if (decision === undefined) throw damagedStore(store, `height ${height} is missing`)
      return entryKeys(height, decision)
    } catch (error) {
      if (!(error instanceof StoreDamagedError)) throw error
      // Its records stay behind, rather than every later height's.
      this.#init.onProblem(error)
      return []
    }
  }

  #records(): Map<string, Uint8Array | undefined> {
    const optional = (key: string, present: boolean, value: unknown): Map<string, Uint8Array | undefined> =>
      present ? jsonRecord(key, value) : new Map([[key, undefined]])
    return new Map([
      ...jsonRecord(FIRST_KEY, this.kept),
      ...optional(SHOWN_KEY, this.shown > this.kept, this.shown),
      ...optional(LITTER_KEY, this.#litter.length > 0, this.#litter)
    ])
  }
}
