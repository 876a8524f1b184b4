/** Simulated time, in milliseconds. Events that are due together run in the order in which they were set. */
export class Clock {
  now = 0
  readonly #due = new Map<number, { events: (() => void)[]; next: number }>()

  after(delayMs: number, event: () => void) {
    const time = this.now + delayMs
    if (!this.#due.has(time)) this.#due.set(time, { events: [], next: 0 })
    this.#due.get(time)!.events.push(event)
  }

  /** Lets time pass, and stops early once `done` holds. */
  run(durationMs: number, done = () => false) {
    const end = this.now + durationMs
    while (!done()) {
      const time = Math.min(...this.#due.keys())
      if (time > end) {
        this.now = end
        return
      }
      this.now = time
      const batch = this.#due.get(time)!
      while (batch.next < batch.events.length) batch.events[batch.next++]()
      this.#due.delete(time)
    }
  }
}
