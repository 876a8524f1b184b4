import { createHash } from 'node:crypto'

/** A stream of choices that follows from its name alone. */
export class Random {
  readonly #name: string
  #block = Buffer.alloc(0)
  #blocks = 0
  #offset = 0

  constructor(name: string) {
    this.#name = name
  }

  /** From 0 up to, and not including, `limit`. */
  below(limit: number): number {
    if (this.#offset === this.#block.length) {
      this.#block = createHash('shake128', { outputLength: 6000 }).update(`${this.#name} ${this.#blocks++}`).digest()
      this.#offset = 0
    }
    return this.#block.readUIntBE((this.#offset += 6) - 6, 6) % limit
  }

  one<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item
  }

  /** Distinct items, in a random order. */
  pick<Item>(items: readonly Item[], count: number): Item[] {
    const left = [...items]
    return Array.from({ length: count }, () => left.splice(this.below(left.length), 1)).flat()
  }
}
