/// <reference lib="dom" />
import { StoreLockedError } from '../../errors.js'

/** A page that is reloaded can start before its last self has let go. */
const WAIT_MS = 1000

/**
 * Takes a Web Lock, which the browser releases if the tab closes or crashes.
 *
 * @returns what releases it
 * @throws StoreLockedError
 */
export function takeLock(name: string, location: string): Promise<() => Promise<void>> {
  return new Promise((resolve, reject) => {
    const hold = (lock: Lock | null): Promise<void> => {
      if (lock === null) throw new StoreLockedError(`Another tab or worker has the store at ${location} open`)
      return new Promise((release) => resolve(() => (release(), held)))
    }
    const signal = AbortSignal.timeout(WAIT_MS)
    const held: Promise<void> = navigator.locks
      .request(name, { signal }, hold)
      // A busy browser may not have answered in time, even with the lock free.
      .catch(() => navigator.locks.request(name, { ifAvailable: true }, hold))
      .catch(reject)
  })
}
