import { compareKeys, type Range } from './keys.js'

/** The index of the first key that is not below `key`. */
function position(sorted: readonly string[], key: string): number {
  let low = 0
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1
    if (compareKeys(sorted[middle] ?? '', key) < 0) low = middle + 1
    else high = middle
  }
  return low
}

/** The keys of a map in order. It costs nothing until somebody lists, as most commands never do. */
export class SortedKeys {
  readonly #map: ReadonlyMap<string, unknown>
  #sorted: string[] | undefined
  #recent: string[] = []

  constructor(map: ReadonlyMap<string, unknown>) {
    this.#map = map
  }

  /** The map has gained this key. */
  added(key: string): void {
    if (this.#sorted !== undefined) this.#recent.push(key)
  }

  /** The map has lost keys. */
  reset(): void {
    this.#sorted = undefined
    this.#recent = []
  }

  first(count: number, { from, to }: Range): string[] {
    const sorted = this.#settled()
    const start = position(sorted, from)
    const keys = sorted.slice(start, Math.min(start + count, position(sorted, to)))
    const recent = this.#recent.filter((key) => compareKeys(key, from) >= 0 && compareKeys(key, to) < 0)
    return recent.length === 0 ? keys : keys.concat(recent).sort(compareKeys).slice(0, count)
  }

  /** Each call scans the recent keys and each merge copies the rest, so they are balanced at a square root. */
  #settled(): string[] {
    const sorted = (this.#sorted ??= [...this.#map.keys()].sort(compareKeys))
    if (this.#recent.length <= 32 + 2 * Math.sqrt(sorted.length)) return sorted
    const merged: string[] = []
    let copied = 0
    const copyUpTo = (end: number): void => {
      while (copied < end) merged.push(sorted[copied++] ?? '')
    }
    for (const key of this.#recent.splice(0).sort(compareKeys)) {
      copyUpTo(position(sorted, key))
      merged.push(key)
    }
    copyUpTo(sorted.length)
    return (this.#sorted = merged)
  }
}
