import { onAbort } from '@dare-consensus/transport'
import { toError } from '../errors.js'
import type { Waiter } from './sift.js'

/** What a waiting entry costs in memory, besides its bytes. */
const BOOKKEEPING_BYTES = 256

export const costOf = (entry: Uint8Array): number => entry.length + BOOKKEEPING_BYTES

type Outcome = Parameters<Waiter['settle']>[0]

/** One call of `submit`. Thousands wait long enough to be moved by the collector, so it holds no closure of its own. */
export class Submission implements Waiter {
  #settled = false
  #unwatch: (() => void) | undefined

  /** @param pending counts it until it is settled */
  constructor(
    readonly entry: Uint8Array,
    private readonly pending: { bytes: number },
    private readonly resolve: (position: Exclude<Outcome, Error>) => void,
    private readonly reject: (error: Error) => void
  ) {
    pending.bytes += costOf(entry)
  }

  watch(signal: AbortSignal, queue: Set<Waiter>): void {
    this.#unwatch = onAbort(signal, () => {
      // An entry that is in a batch is still held in memory, and so still counts.
      if (queue.delete(this)) this.settle(toError(signal.reason))
      else this.reject(toError(signal.reason))
    })
  }

  settle(outcome: Outcome): void {
    // A stop fails a whole batch, of which some entries may have been refused already.
    if (this.#settled) return
    this.#settled = true
    this.pending.bytes -= costOf(this.entry)
    this.#unwatch?.()
    if (outcome instanceof Error) this.reject(outcome)
    else this.resolve(outcome)
  }
}
