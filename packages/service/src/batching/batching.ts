import { nextTurn } from '#platform'
import type { Dare, ReadOptions } from '../api.js'
import { checkCallOptions, checkReadOptions, describe, kindOf, positive } from '../arguments.js'
import { InvalidOptionError, InvalidValueError, QueueFullError, toError, ValueTooLargeError } from '../errors.js'
import { trials } from '../member/validity.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import { BATCH_OVERHEAD_BYTES, batchEntries, encodeBatch, ENTRY_OVERHEAD_BYTES, MAX_BATCH_ENTRIES } from './batch.js'
import { halves, Sifter, type Waiter } from './sift.js'
import { Slab } from './slab.js'
import { costOf, Submission } from './submission.js'

export interface BatchingInit {
  /** Default: 1 MiB, or the cluster's limit if that is lower. */
  maxBatchBytes?: number
  /** For all entries that are not decided yet, at 256 bytes more than each one's length. Default: 64 MiB. */
  maxPendingBytes?: number
}

/** Where an entry is in the log. */
export interface Position {
  height: number
  /** Within its batch, from 0. */
  index: number
}

export interface EntriesOptions extends ReadOptions {
  /**
   * The last entry that the reader has applied. Reading goes on with the next one, even within the same batch. `from`
   * cannot do that: it counts whole heights.
   */
  after?: Position
}

export interface Batching {
  /**
   * Resolves once the entry is decided and durable. Entries of one `Batching` are decided in the order of the calls, each
   * at most once. After an abort or a stop, one that was already in a batch may still be decided.
   *
   * @throws what `propose` throws
   */
  submit(entry: Uint8Array, options?: { signal?: AbortSignal }): Promise<Position>
  /** Every entry, in the order of the log. Values that are not batches are left out. */
  entries(options?: EntriesOptions): AsyncGenerator<Position & { proposer: number; entry: Uint8Array }>
}

function checkPosition({ height, index }: Position): void {
  for (const [name, value] of Object.entries({ height, index })) {
    if (Number.isSafeInteger(value)) continue
    throw new InvalidOptionError(`after must be a position, { height, index }; its ${name} is ${describe(value)}`)
  }
}

const DEFAULT_BATCH_BYTES = 2 ** 20

/** A program's own wrapper of the service may be older than `committee`. */
const limitOf = (consensus: Dare): number =>
  ((consensus as Partial<Dare>).committee?.() ?? consensus.cluster).settings.maxValueBytes

/** One batch is in flight at a time, and whatever comes meanwhile forms the next. So no entry waits for a timer. */
class Batcher implements Batching {
  readonly #consensus: Dare
  readonly #wantedBatchBytes: number
  readonly #maxPendingBytes: number
  readonly #queue = new Set<Waiter>()
  readonly #slab = new Slab()
  readonly #pending = { bytes: 0 }
  /** A change of committee can alter it, so it is read again after a pause or a failure, and before a refusal. */
  #maxValueBytes: number
  #flushing = false

  constructor(consensus: Dare, { maxBatchBytes, maxPendingBytes = 64 * 2 ** 20 }: BatchingInit) {
    this.#consensus = consensus
    this.#maxValueBytes = limitOf(consensus)
    const limit = Math.max(this.#maxValueBytes, consensus.cluster.settings.maxValueBytes)
    positive('maxBatchBytes', maxBatchBytes ?? Math.min(DEFAULT_BATCH_BYTES, limit), limit)
    this.#wantedBatchBytes = maxBatchBytes ?? DEFAULT_BATCH_BYTES
    this.#maxPendingBytes = positive('maxPendingBytes', maxPendingBytes)
  }

  get #maxBatchBytes(): number {
    return Math.min(this.#wantedBatchBytes, this.#maxValueBytes)
  }

  submit(entry: Uint8Array, options?: { signal?: AbortSignal }): Promise<Position> {
    return new Promise((resolve, reject) => {
      if (options !== undefined) checkCallOptions('submit()', options)
      const signal = options?.signal
      signal?.throwIfAborted()
      if (!this.#flushing) this.#maxValueBytes = limitOf(this.#consensus)
      this.#admit(entry)
      const submission = new Submission(this.#slab.copy(entry), this.#pending, resolve, reject)
      if (signal) submission.watch(signal, this.#queue)
      this.#queue.add(submission)
      if (!this.#flushing) void this.#flush()
    })
  }

  async *entries(options: EntriesOptions = {}): ReturnType<Batching['entries']> {
    warnOfUnknownOptions('entries()', options, { after: true, from: true, to: true, signal: true })
    const range = { from: options.from, to: options.to, signal: options.signal }
    checkReadOptions('entries()', range)
    // A database that has no position yet may give null.
    const after = options.after ?? undefined
    if (after !== undefined) {
      checkPosition(after)
      range.from = Math.max(range.from ?? 1, after.height)
    }
    // The reader may go on changing the object that it passed.
    const [lastHeight, lastIndex] = [after?.height, after?.index ?? -1]
    for await (const { height, proposer, value } of this.#consensus.decisions(range)) {
      for (const [index, entry] of (batchEntries(value) ?? []).entries()) {
        if (height !== lastHeight || index > lastIndex) yield { height, index, proposer, entry }
      }
    }
  }

  #admit(entry: Uint8Array): void {
    if (!(entry instanceof Uint8Array))
      throw new InvalidValueError(`An entry must be a Uint8Array, not ${kindOf(entry)}`)
    const overhead = BATCH_OVERHEAD_BYTES + ENTRY_OVERHEAD_BYTES
    if (entry.length + overhead > this.#maxBatchBytes) this.#maxValueBytes = limitOf(this.#consensus)
    const limit = this.#maxBatchBytes - overhead
    if (entry.length > limit) {
      throw new ValueTooLargeError(`The entry has ${entry.length} bytes; with this maxBatchBytes the limit is ${limit}`)
    }
    const { bytes } = this.#pending
    if (bytes === 0 || bytes + costOf(entry) <= this.#maxPendingBytes) return
    throw new QueueFullError(`${bytes} bytes of entries are waiting. Submit again when some are decided.`)
  }

  async #flush(): Promise<void> {
    this.#flushing = true
    do {
      // Callers who have just been answered get to submit their next entry first.
      await nextTurn()
      await this.#decide(this.#take())
    } while (this.#queue.size > 0)
    this.#flushing = false
  }

  #take(): Waiter[] {
    const batch: Waiter[] = []
    let bytes = BATCH_OVERHEAD_BYTES
    for (const waiter of this.#queue) {
      bytes += ENTRY_OVERHEAD_BYTES + waiter.entry.length
      // An entry may have outgrown a limit that has since been lowered. It then fails alone.
      if ((bytes > this.#maxBatchBytes && batch.length > 0) || batch.length === MAX_BATCH_ENTRIES) break
      this.#queue.delete(waiter)
      batch.push(waiter)
    }
    return batch
  }

  async #decide(taken: Waiter[]): Promise<void> {
    // The next batch to propose is the last.
    const batches = taken.length === 0 ? [] : [taken]
    for (let batch = batches.pop(); batch !== undefined; batch = batches.pop()) {
      try {
        for (const part of (await this.#propose(batch)).reverse()) batches.push(part)
      } catch (error) {
        for (const waiter of batch) waiter.settle(toError(error))
      }
    }
  }

  /** @returns what to propose in its place, so that an invalid entry takes no other caller's entry down with it */
  async #propose(batch: Waiter[]): Promise<Waiter[][]> {
    try {
      const { height } = await this.#consensus.propose(encodeBatch(batch.map(({ entry }) => entry)))
      batch.forEach((waiter, index) => waiter.settle({ height, index }))
      return []
    } catch (error) {
      this.#maxValueBytes = limitOf(this.#consensus)
      if (error instanceof ValueTooLargeError && batch.length > 1) return halves(batch)
      if (!(error instanceof InvalidValueError) || batch.length === 1) throw error
      const trial = trials.get(error)
      // A refusal that the application's own wrapper made can be probed only by proposing.
      return trial === undefined ? halves(batch) : new Sifter(trial).sift(batch)
    }
  }
}

/** Packs many small entries into each value. */
export function batching(consensus: Dare, init: BatchingInit = {}): Batching {
  if (typeof (consensus as Partial<Dare> | undefined)?.cluster !== 'object') {
    throw new InvalidOptionError(
      `batching needs the service, such as node.services.consensus, not ${kindOf(consensus)}`
    )
  }
  warnOfUnknownOptions('batching()', init, { maxBatchBytes: true, maxPendingBytes: true })
  return new Batcher(consensus, init)
}
