import { StoreLockedError } from '../errors.js'
import type { Store } from './store.js'

/**
 * Keeps everything in this object, across `stop` and `start`. It suits observers, tests and clusters that end with their
 * process. A member that comes back with a new one has forgotten its votes, and counts as faulty.
 */
export function memoryStore(): Store {
  const records = new Map<string, Uint8Array>()
  let open = false
  return {
    open() {
      if (open) return Promise.reject(new StoreLockedError('Another node has this memory store open'))
      open = true
      return Promise.resolve()
    },
    get(key) {
      const record = records.get(key)
      return Promise.resolve(record === undefined ? undefined : new Uint8Array(record))
    },
    write(changes) {
      for (const [key, record] of changes) {
        if (record === undefined) records.delete(key)
        else records.set(key, record)
      }
      return Promise.resolve()
    },
    close() {
      open = false
      return Promise.resolve()
    }
  }
}
