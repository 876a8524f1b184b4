// The database that a string names, in a browser: one of IndexedDB. Its writes are atomic and in order, but are not
// flushed, so a loss of power can take the last few. Those heights are then applied again, from the store.
/// <reference lib="dom" />
import { StoreLockedError } from '@dare-consensus/service'
import { BrowserLevel } from 'browser-level'

const PREFIX = 'dare-state/'
/** A page that is reloaded can start before its last self has let go. */
const LOCK_WAIT_MS = 1000

export const IS_LEVELDB: boolean = false

export function databaseAt(name: string): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const hold = async (lock: Lock | null): Promise<void> => {
      if (lock === null) throw new StoreLockedError('another tab or worker has it open')
      const level = new BrowserLevel(name, { prefix: PREFIX })
      await level.open()
      resolve(level)
      await new Promise<void>((release) => level.once('closed', release))
    }
    const request = (options: LockOptions): Promise<unknown> => navigator.locks.request(PREFIX + name, options, hold)
    request({ signal: AbortSignal.timeout(LOCK_WAIT_MS) })
      .catch(() => request({ ifAvailable: true }))
      .catch(reject)
  })
}
