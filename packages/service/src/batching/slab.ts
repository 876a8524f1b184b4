/** As long as Node's own pool. One entry that is still waiting keeps no more than this alive. */
const SLAB_BYTES = 8 * 2 ** 10

/** Copies short entries side by side. A buffer for each would cost more than all else that is done for an entry. */
export class Slab {
  #buffer = new ArrayBuffer(0)
  #usedBytes = 0

  copy(entry: Uint8Array): Uint8Array {
    const { length } = entry
    if (length > SLAB_BYTES / 8) return new Uint8Array(entry)
    if (this.#usedBytes + length > this.#buffer.byteLength) {
      this.#buffer = new ArrayBuffer(SLAB_BYTES)
      this.#usedBytes = 0
    }
    const copy = new Uint8Array(this.#buffer, this.#usedBytes, length)
    copy.set(entry)
    this.#usedBytes += length
    return copy
  }
}
