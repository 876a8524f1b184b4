// A faulty member can send well-formed messages without end, and reading them takes the CPU that consensus needs. So a
// peer earns its messages: some for each height that is delivered, and some with time. Past that nothing is dropped, but
// the link's allowance is given back later, which makes the peer wait.

/** Room for ten small messages from one peer in a height, sixteen pieces of a value, and a few that are sent again. */
const MESSAGES_PER_HEIGHT = 32
/** 1,000 a second: plenty for a cluster that is stuck, and a few percent of a core. */
const MESSAGES_PER_TICK = 100
const TICK_MS = 100
/** Covers what a peer sends again after a reconnection. */
export const MAX_SAVED_MESSAGES = 2048

/** The pace of one peer. */
export class Pace {
  #saved = MAX_SAVED_MESSAGES
  /** As many as the link's allowance admits, which is some thousands. */
  readonly #waiting: (() => void)[] = []
  #timer: NodeJS.Timeout | undefined

  /** Counts one message, and calls back once the peer has earned it. */
  spend(earned: () => void): void {
    // An idle node sets no timer, so time counts only from when half of the savings are gone.
    if (this.#saved < MAX_SAVED_MESSAGES / 2) this.#timer ??= setInterval(() => this.#earn(MESSAGES_PER_TICK), TICK_MS)
    if (this.#saved-- > 0) earned()
    else this.#waiting.push(earned)
  }

  uponDelivered(): void {
    this.#earn(MESSAGES_PER_HEIGHT)
  }

  stop(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #earn(messages: number): void {
    this.#saved = Math.min(this.#saved + messages, MAX_SAVED_MESSAGES)
    if (this.#saved === MAX_SAVED_MESSAGES) this.stop()
    for (const earned of this.#waiting.splice(0, messages)) earned()
  }
}
