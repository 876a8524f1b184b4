// The state at several heights at once, in any database. Each height's changes stay in memory until no
// view is open on an earlier height. So the database is never ahead of any reader, and always holds whole heights.
import type { Row } from '../format/chunk.js'
import { ROW_BYTES } from '../format/limits.js'
import { Changes, Slices } from '../time.js'
import type { Database } from './database.js'
import { REPLICATED } from './keys.js'
import { type Change, overlay, pagesOf, type Rows } from './rows.js'
import { SortedKeys } from './sorted-keys.js'

/** The log is what makes a command durable. This bounds how much of it a crash makes the machine apply again. */
const FLUSH_MS = 250
const FLUSH_BYTES = 8 * 2 ** 20
/** Past this, commands wait for the disk, or for the checkpoint that holds the changes back. */
const MAX_HELD_BYTES = 96 * 2 ** 20

interface Version {
  height: number
  change: Change
  older: Version | undefined
}

/** The state at one height, until it is released. */
export interface View extends Rows {
  readonly height: number
  release(): void
}

export const costOf = (key: string, change: Change): number => ROW_BYTES + key.length + (change?.length ?? 0)

function versionAt(newest: Version | undefined, height: number): Version | undefined {
  let version = newest
  while (version !== undefined && version.height > height) version = version.older
  return version
}

export class Versions {
  /** The last that was committed. It is −1 before `init`. */
  height: number

  readonly #database: Database
  readonly #newest = new Map<string, Version>()
  readonly #keys = new SortedKeys(this.#newest)
  /** How many views are open on each height. */
  readonly #pins = new Map<number, number>()
  readonly #flushes = new Changes()
  #flushedHeight: number
  #heldBytes = 0
  #timer: ReturnType<typeof setTimeout> | undefined
  #flushing: Promise<void> | undefined
  #closed = false

  constructor(database: Database, height: number) {
    this.#database = database
    this.height = this.#flushedHeight = height
  }

  /** Whether commands will soon have to wait. */
  get crowded(): boolean {
    return this.#heldBytes > MAX_HELD_BYTES / 2
  }

  view(): View {
    const { height } = this
    const changeOf = (key: string): Change | undefined => versionAt(this.#newest.get(key), height)?.change
    return {
      height,
      get: (key) => {
        const change = changeOf(key)
        return change === undefined ? this.#database.get(key) : (change ?? undefined)
      },
      page: (range, count) => overlay({ keys: this.#keys, changeOf }, this.#database, range, count),
      release: this.#pin(height)
    }
  }

  commit(height: number, changes: ReadonlyMap<string, Change>): void {
    let lastPinned = -Infinity
    for (const pinned of this.#pins.keys()) lastPinned = Math.max(lastPinned, pinned)
    for (const [key, change] of changes) {
      let older = this.#newest.get(key)
      if (older === undefined) this.#keys.added(key)
      else if (older.height > lastPinned) {
        this.#heldBytes -= costOf(key, older.change)
        older = older.older
      }
      this.#newest.set(key, { height, change, older })
      this.#heldBytes += costOf(key, change)
    }
    this.height = height
    this.#schedule()
  }

  /**
   * Every replicated row at a view's height. A view holds later heights in memory, and a long scan would make commands
   * wait for room. So where the database has snapshots, it releases the view as soon as that height is on disk.
   */
  async *scan(view: View, signal: AbortSignal): AsyncGenerator<Row[]> {
    if (!this.#database.native) {
      yield* pagesOf(view, REPLICATED, 1024)
      return
    }
    await this.#flushes.until(() => this.#flushedHeight === view.height, signal)
    for await (const rows of this.#database.scan(REPLICATED)) {
      view.release()
      yield rows
    }
  }

  room(signal: AbortSignal): Promise<void> {
    return this.#flushes.until(() => this.#heldBytes <= MAX_HELD_BYTES, signal)
  }

  /** With `save`, it first writes the heights that no open view holds back. */
  async close({ save }: { save: boolean }): Promise<void> {
    this.#closed = true
    clearTimeout(this.#timer)
    const height = this.#flushable()
    await this.#flushing
    if (save && height > this.#flushedHeight) await this.#database.write(this.#changesUpTo(height))
  }

  #pin(height: number): () => void {
    this.#pins.set(height, (this.#pins.get(height) ?? 0) + 1)
    let released = false
    return () => {
      if (released) return
      released = true
      const left = (this.#pins.get(height) ?? 0) - 1
      if (left > 0) this.#pins.set(height, left)
      else this.#pins.delete(height)
      if (left === 0) this.#schedule()
    }
  }

  #flushable(): number {
    let { height } = this
    for (const pinned of this.#pins.keys()) height = Math.min(height, pinned)
    return height
  }

  #schedule(): void {
    if (this.#closed || this.#flushing !== undefined || this.height === this.#flushedHeight) return
    if (this.#heldBytes >= FLUSH_BYTES) this.#startFlush()
    else this.#timer ??= setTimeout(() => this.#startFlush(), FLUSH_MS)
  }

  #startFlush(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    const height = this.#flushable()
    if (height === this.#flushedHeight) return
    const release = this.#pin(height)
    this.#flushing = this.#flush(height).then(
      () => {
        this.#flushing = undefined
        release()
        this.#flushes.notify()
      },
      // The database has reported it, and `#flushing` stays set, so that nothing more is written.
      () => undefined
    )
  }

  async #flush(height: number): Promise<void> {
    await this.#database.write(this.#changesUpTo(height))
    this.#flushedHeight = height
    const slices = new Slices()
    let seen = 0
    for (const [key, newest] of this.#newest) {
      let kept: Version | undefined
      for (let version: Version | undefined = newest; version !== undefined; version = version.older) {
        if (version.height > height) kept = version
        else this.#heldBytes -= costOf(key, version.change)
      }
      if (kept !== undefined) kept.older = undefined
      else this.#newest.delete(key)
      if (++seen % 4096 > 0 || !slices.spent) continue
      this.#keys.reset()
      await slices.next()
    }
    this.#keys.reset()
  }

  *#changesUpTo(height: number): Generator<[string, Change]> {
    for (const [key, newest] of this.#newest) {
      const version = versionAt(newest, height)
      if (version !== undefined) yield [key, version.change]
    }
  }
}
