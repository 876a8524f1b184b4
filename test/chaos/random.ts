import { createHash } from 'node:crypto'

/** A stream of choices that follows from its name alone. */
export class Random {
  readonly #name: string
  #count = 0

  constructor(name: string) {
    this.#name = name
  }

  /** From 0 up to, and not including, `limit`. */
  below(limit: number): number {
    return createHash('sha256').update(`${this.#name} ${this.#count++}`).digest().readUIntBE(0, 6) % limit
  }

  /** Distinct items, in a random order. */
  pick<Item>(items: readonly Item[], count: number): Item[] {
    const left = [...items]
    return Array.from({ length: count }, () => left.splice(this.below(left.length), 1)).flat()
  }
}
