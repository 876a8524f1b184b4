// Finds the invalid entries of a refused batch, by trials that cost no height.
//
// The batch is halved until each part is valid or is one entry, and neighbouring parts are joined again wherever the
// whole is valid. So a `validate` that limits a batch, or forbids two entries together, loses no entry by it. Each of
// the log₂ n levels puts an entry to at most two trials.
import { nextTurn } from '#platform'
import type { Trial } from '../member/validity.js'
import { encodeBatch } from './batch.js'

/** How long trials may hold the event loop, which the member's votes need too. */
const SLICE_MS = 10

export interface Waiter {
  entry: Uint8Array
  settle(outcome: { height: number; index: number } | Error): void
}

export class Sifter {
  readonly #trial: Trial
  /** Whether an entry that is still to be decided comes before those now on trial. */
  #kept = false
  /** From the first entry that the decision of those before it could make valid. */
  readonly #postponed: Waiter[][] = []
  #sliceStart = performance.now()

  constructor(trial: Trial) {
    this.#trial = trial
  }

  /** Settles the invalid entries, and returns the rest in order, as batches that are each smaller than this one. */
  async sift(refused: Waiter[]): Promise<Waiter[][]> {
    const parts = await this.#split(refused)
    return this.#postponed.length === 0 ? parts : [...parts, this.#postponed.flat()]
  }

  async #split(invalid: Waiter[]): Promise<Waiter[][]> {
    const [first, second] = halves(invalid)
    const left = await this.#validParts(first)
    const right = await this.#validParts(second)
    const [last, next] = [left.at(-1), right[0]]
    if (last !== undefined && next !== undefined) {
      const joined = [...last, ...next]
      if (joined.length < invalid.length && (await this.#try(joined)) === undefined) {
        return [...left.slice(0, -1), joined, ...right.slice(1)]
      }
    }
    return [...left, ...right]
  }

  async #validParts(part: Waiter[]): Promise<Waiter[][]> {
    if (this.#postponed.length > 0) {
      this.#postponed.push(part)
      return []
    }
    const refusal = await this.#try(part)
    if (refusal === undefined) {
      this.#kept = true
      return [part]
    }
    if (part.length > 1) return this.#split(part)
    if (refusal.stateful && this.#kept) this.#postponed.push(part)
    else part[0]?.settle(refusal.error)
    return []
  }

  async #try(part: Waiter[]): ReturnType<Trial> {
    if (performance.now() - this.#sliceStart > SLICE_MS) {
      await nextTurn()
      this.#sliceStart = performance.now()
    }
    return this.#trial(encodeBatch(part.map(({ entry }) => entry)))
  }
}

export function halves(batch: Waiter[]): [Waiter[], Waiter[]] {
  const half = Math.ceil(batch.length / 2)
  return [batch.slice(0, half), batch.slice(half)]
}
