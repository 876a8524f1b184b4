import { DamagedRecordError, type Reading } from '@dare-consensus/core'
import { describe } from '../arguments.js'
import { InvalidOptionError } from '../errors.js'
import { warnOfUnknownOptions } from '../unknown-options.js'
import { damagedStore } from './damage.js'

/**
 * Where a node keeps its log and its votes. Safety rests on it: a member that forgets a vote may contradict it.
 *
 * Keys are printable ASCII of under 128 characters. The service makes one `write` at a time, and reads meanwhile.
 */
export interface Store {
  /** Where the data is, for messages. */
  readonly location?: string
  /** Called at each start. It should refuse a second user. */
  open(): Promise<void>
  /** The caller owns the result. Damaged bytes must throw, and never come back as they are or as undefined. */
  get(key: string): Promise<Uint8Array | undefined>
  /**
   * Applies all the changes or none, where undefined deletes. It resolves only when they would survive a loss of power.
   * After a failure it is called again with the same changes. The bytes are never modified afterwards.
   */
  write(changes: ReadonlyMap<string, Uint8Array | undefined>): Promise<void>
  close(): Promise<void>
}

/** Reads the options of a durable store. */
export function mayCreate(place: string, init: { create?: boolean }): boolean {
  warnOfUnknownOptions(place, init, { create: true })
  const { create = true } = init
  // From an environment variable it comes as text, where a truthy 'false' would let a member forget its votes.
  return create && !/^\s*(false|no|off|0)\s*$/i.test(String(create))
}

/** Opens a store that a program has passed, for one piece of work. If that fails, a failure to close does not hide why. */
export async function withStore<Result>(store: Store, work: () => Promise<Result>): Promise<Result> {
  if (typeof (store as Partial<Store> | undefined)?.open !== 'function') {
    throw new InvalidOptionError(
      `store must be a Store, such as levelStore(path) or indexedDbStore(name), not ${describe(store)}`
    )
  }
  await store.open()
  const [outcome] = await Promise.allSettled([work()])
  try {
    await store.close()
  } catch (error) {
    if (outcome.status === 'fulfilled') throw error
  }
  if (outcome.status === 'rejected') throw outcome.reason
  return outcome.value
}

/** Runs one of core's readings against a store. */
export async function read<Result>(store: Store, reading: Reading<Result>): Promise<Result> {
  try {
    let next = reading.next()
    while (next.done !== true) next = reading.next(await store.get(next.value))
    return next.value
  } catch (error) {
    throw error instanceof DamagedRecordError ? damagedStore(store, error.message, error) : error
  }
}
