// A deleted record keeps its room until a compaction brings it and its deletion together. LevelDB compacts a level only
// once it is over its size, and the log's keys only rise, so pruned heights could lie there for ever. This asks for it.
import type { ClassicLevel } from 'classic-level'
import { pause } from '../../time.js'

/** The kinds of key that go on with a height. Below the first kept height, only one checkpoint is in use. */
const KINDS = ['value', 'entry', 'shard', 'claim', 'state', 'chunk', 'mark']
/** A compaction also rewrites the newest tables, so it waits for this much, and for this share of the database. */
const MIN_BYTES = 2 * 2 ** 20
const MIN_SHARE = 1 / 8
/** One compaction cannot be interrupted, and closing waits for it. */
const SLICE_BYTES = 32 * 2 ** 20
/** How long closing lets further slices begin. The next opening takes up the rest. */
const CLOSING_MS = 2000
const REST_MS = 250

/** LevelDB has one thread for compactions, and each that waited for it would hold a thread of Node's small pool. */
let compacting: Promise<unknown> = Promise.resolve()

const keyAt = (kind: string, height: number): string => `${kind}/${String(height).padStart(16, '0')}`

export class Reclaimer {
  readonly #level: ClassicLevel<string, Buffer>
  readonly #closing = new AbortController()
  #stopAtMs = Infinity
  #due: number | undefined
  #working: Promise<void> | undefined
  /** What the last compaction could not free. */
  #stuckBytes = 0

  constructor(level: ClassicLevel<string, Buffer>) {
    this.#level = level
  }

  /** Frees, in the background, the room of the heights below this one. */
  request(firstHeight: number): void {
    this.#due = firstHeight
    this.#working ??= this.#work()
  }

  async close(): Promise<void> {
    this.#stopAtMs = performance.now() + CLOSING_MS
    this.#closing.abort()
    await this.#working
  }

  async #work(): Promise<void> {
    for (let first = this.#due; first !== undefined; first = this.#due) {
      this.#due = undefined
      // LevelDB reports a failed compaction to the next write.
      await this.#reclaim(first).catch(() => undefined)
      await pause(REST_MS, this.#closing.signal)
    }
    this.#working = undefined
  }

  async #reclaim(first: number): Promise<void> {
    const enoughBytes = Math.max(MIN_BYTES, MIN_SHARE * (await this.#level.approximateSize(' ', '~')))
    const prunedBytes = await this.#prunedBytes(first)
    this.#stuckBytes = Math.min(this.#stuckBytes, prunedBytes)
    if (prunedBytes - this.#stuckBytes < enoughBytes) return
    for (const kind of KINDS) {
      if ((await this.#bytes(kind, 0, first)) >= enoughBytes / (2 * KINDS.length)) await this.#compact(kind, first)
    }
    this.#stuckBytes = await this.#prunedBytes(first)
  }

  async #compact(kind: string, first: number): Promise<void> {
    for (let from = 0; from < first && performance.now() < this.#stopAtMs;) {
      let to = first
      while (to - from > 1 && (await this.#bytes(kind, from, to)) > SLICE_BYTES) to = Math.ceil((from + to) / 2)
      const range = [keyAt(kind, from), keyAt(kind, to)] as const
      const compacted = compacting.then(() => this.#level.compactRange(...range))
      compacting = compacted.catch(() => undefined)
      await compacted
      from = to
    }
  }

  async #prunedBytes(first: number): Promise<number> {
    let bytes = 0
    for (const kind of KINDS) bytes += await this.#bytes(kind, 0, first)
    return bytes
  }

  #bytes(kind: string, from: number, to: number): Promise<number> {
    return this.#level.approximateSize(keyAt(kind, from), keyAt(kind, to))
  }
}
