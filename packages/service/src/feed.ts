import { nextTurn } from '#platform'
import type { Entry } from '@dare-consensus/core'
import { MAX_INLINE_BYTES } from './hash.js'

/** A window of the default size, full of 8 MiB values. All feeds hold the same newest entries, so it bounds their sum. */
export const MAX_FEED_BYTES = 64 * 2 ** 20
export const MAX_FEED_ENTRIES = 256

/** The entries that have been delivered since one reader caught up, which it need not read back from the store. */
export class Feed {
  readonly #entries = new Map<number, Entry>()
  #bytes = 0

  /** @returns false if the reader has fallen too far behind. The feed is then empty. */
  add(entry: Entry): boolean {
    this.#entries.set(entry.height, entry)
    // A value may be a view of a longer message.
    this.#bytes += entry.value.buffer.byteLength
    if (this.#bytes <= MAX_FEED_BYTES && this.#entries.size <= MAX_FEED_ENTRIES) return true
    this.#entries.clear()
    this.#bytes = 0
    return false
  }

  /** The value is a copy, since the node may still be sending its own. */
  async take(height: number): Promise<Entry | undefined> {
    const entry = this.#entries.get(height)
    if (entry === undefined) return undefined
    this.#entries.delete(height)
    this.#bytes -= entry.value.buffer.byteLength
    // Heights are delivered in bursts, and their copies must not make one long task.
    if (entry.value.length > MAX_INLINE_BYTES) await nextTurn()
    return { ...entry, value: new Uint8Array(entry.value) }
  }
}
