import type { Slices } from '../time.js'
import type { Range } from './keys.js'
import { type Change, overlay, type Page, type Rows } from './rows.js'
import { SortedKeys } from './sorted-keys.js'
import { costOf } from './versions.js'

const sizeOf = (key: string, value: Change | undefined): number => (value ? key.length + value.length : 0)

/** Changes that are not committed yet, over the rows that they will change. */
export class Draft implements Rows {
  readonly changes: Map<string, Change>
  /** Of every write, also one that a later one replaced. */
  writtenBytes = 0

  readonly #below: Rows
  #keys: SortedKeys | undefined
  /** Of rows that were read from below. Most writes follow a read, which saves `growth` another. */
  readonly #sizes = new Map<string, number>()

  constructor(below: Rows, changes = new Map<string, Change>()) {
    this.#below = below
    this.changes = changes
  }

  get(key: string): ReturnType<Rows['get']> {
    const change = this.changes.get(key)
    if (change !== undefined) return change ?? undefined
    const value = this.#below.get(key)
    if (!(value instanceof Promise)) this.#sizes.set(key, sizeOf(key, value))
    return value
  }

  page(range: Range, count: number): Promise<Page> {
    this.#keys ??= new SortedKeys(this.changes)
    return overlay({ keys: this.#keys, changeOf: (key) => this.changes.get(key) }, this.#below, range, count)
  }

  set(key: string, change: Change): void {
    if (this.#keys !== undefined && !this.changes.has(key)) this.#keys.added(key)
    this.changes.set(key, change)
    this.writtenBytes += costOf(key, change)
  }

  /** By how much these changes make the keys and values longer. */
  async growth(slices: Slices): Promise<number> {
    let bytes = 0
    for (const [key, change] of this.changes) {
      bytes += sizeOf(key, change)
      const known = this.#sizes.get(key)
      const old = known === undefined ? this.#below.get(key) : undefined
      bytes -= known ?? sizeOf(key, old instanceof Promise ? await old : old)
      if (known === undefined && slices.spent) await slices.next()
    }
    return bytes
  }
}
