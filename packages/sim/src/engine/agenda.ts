export interface Appointment {
  readonly atMs: number
  /** Breaks ties: first come, first served. */
  readonly order: number
}

const precedes = (a: Appointment, b: Appointment): boolean =>
  a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order)

/** A binary heap, earliest first. */
export class Agenda<Item extends Appointment> {
  readonly #heap: Item[] = []

  get next(): Item | undefined {
    return this.#heap[0]
  }

  add(item: Item): void {
    const heap = this.#heap
    let index = heap.length
    while (index > 0) {
      const parent = heap[(index - 1) >> 1]
      if (parent === undefined || precedes(parent, item)) break
      heap[index] = parent
      index = (index - 1) >> 1
    }
    heap[index] = item
  }

  removeNext(): void {
    const heap = this.#heap
    const item = heap.pop()
    if (item === undefined || heap.length === 0) return
    let index = 0
    for (let left = 1; left < heap.length; left = 2 * index + 1) {
      const first = heap[left]
      const second = left + 1 < heap.length ? heap[left + 1] : undefined
      const child = first !== undefined && second !== undefined && precedes(second, first) ? second : first
      if (child === undefined || precedes(item, child)) break
      heap[index] = child
      index = child === first ? left : left + 1
    }
    heap[index] = item
  }
}
