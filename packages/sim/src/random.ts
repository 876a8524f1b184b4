/** MurmurHash3's finaliser: a bijection of 32-bit words in which each bit affects all. */
export function scramble(word: number): number {
  let mixed = Math.imul(word ^ (word >>> 16), 0x85ebca6b)
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
  return mixed ^ (mixed >>> 16)
}

/** A run's only source of chance: a scrambled counter, keyed by the seed so that no two seeds share a stream. */
export class Random {
  readonly #key: number
  #counter = 0

  constructor(seed: number) {
    this.#key = scramble(seed ^ 0x5bd1e995)
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.#counter = (this.#counter + 0x9e3779b9) | 0
    return (scramble(scramble(this.#counter) ^ this.#key) >>> 0) / 2 ** 32
  }

  chance(probability: number): boolean {
    return this.fraction() < probability
  }

  /** A whole number, with both ends included. */
  between(min: number, max: number): number {
    return min + Math.floor(this.fraction() * (max - min + 1))
  }

  pick<T>(items: readonly T[]): T {
    const item = items[this.between(0, items.length - 1)]
    if (item === undefined) throw new Error('There is nothing to pick from')
    return item
  }

  sample<T>(items: readonly T[], count: number): T[] {
    const rest = [...items]
    const chosen = []
    while (chosen.length < count && rest.length > 0) chosen.push(...rest.splice(this.between(0, rest.length - 1), 1))
    return chosen
  }

  bytes(length: number): Uint8Array {
    const bytes = new Uint8Array(length)
    for (let index = 0; index < length; index++) bytes[index] = this.between(0, 255)
    return bytes
  }
}
