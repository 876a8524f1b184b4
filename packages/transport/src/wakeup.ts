/** A condition variable: each waiter checks its own condition again when it wakes. */
export class Wakeup {
  private readonly waiters: Array<() => void> = []

  wait(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve))
  }

  notify(): void {
    for (const wake of this.waiters.splice(0)) wake()
  }
}
