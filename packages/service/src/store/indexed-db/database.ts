// One connection to IndexedDB, as promises.
/// <reference lib="dom" />
import { InvalidOptionError, StoreMismatchError, StoreMissingError, StoreWriteError, toError } from '../../errors.js'
import { damaged } from '../damage.js'

const VERSION = 1
const RECORDS = 'records'

/** Chromium says so when it has thrown away a database that it found corrupt. */
type Upgrade = IDBVersionChangeEvent & { dataLoss?: string }

const lost = (what: string): Error =>
  new StoreMissingError(
    `${what}. A member that has lost its votes could contradict them: if the browser has evicted or cleared its store, ` +
      'call beginRecovery on a new one before the node starts.'
  )

export function requireIndexedDb(caller: string, onNode: string): void {
  if ('indexedDB' in globalThis) return
  throw new InvalidOptionError(`${caller} needs a browser, with IndexedDB. On Node, use ${onNode}(path).`)
}

export class Database {
  /** Set when the browser ends the connection, as it does when the site's data is cleared. */
  broken = false
  readonly #connection: IDBDatabase
  readonly #location: string

  /** @throws StoreMissingError, StoreMismatchError, StoreDamagedError */
  static open(name: string, location: string, create: boolean): Promise<Database> {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open(name, VERSION)
      request.onupgradeneeded = ({ dataLoss }: Upgrade) => {
        if (create && dataLoss !== 'total') return void request.result.createObjectStore(RECORDS)
        reject(lost(create ? `The browser has lost the store at ${location}` : `There is no store at ${location}`))
        request.transaction?.abort()
      }
      request.onerror = (event) => {
        event.preventDefault()
        const cause = request.error
        const newer = new StoreMismatchError(`The store at ${location} has an unknown version; this release reads 1`)
        reject(cause?.name === 'VersionError' ? newer : damaged(location, String(cause), cause))
      }
      request.onsuccess = () => {
        if (request.result.objectStoreNames.contains(RECORDS)) {
          resolve(new Database(request.result, location))
          return
        }
        request.result.close()
        reject(new StoreMismatchError(`The database at ${location} is not a store`))
      }
    })
  }

  private constructor(connection: IDBDatabase, location: string) {
    this.#location = location
    this.#connection = connection
    connection.onclose = () => (this.broken = true)
  }

  async get(key: string): Promise<unknown> {
    return (await this.#transact('readonly', (records) => records.get(key))).result as unknown
  }

  async keys(): Promise<string[]> {
    return (await this.#transact('readonly', (records) => records.getAllKeys())).result.map(String)
  }

  /** All or none, where undefined deletes. @throws StoreWriteError */
  write(changes: Iterable<readonly [string, object | undefined]>): Promise<void> {
    return this.#transact('readwrite', (records) => {
      for (const [key, record] of changes) {
        if (record === undefined) records.delete(key)
        else records.put(record, key)
      }
    }).catch((cause: unknown) => {
      const full = toError(cause).name === 'QuotaExceededError'
      const why = full ? "the browser's quota for this site is full" : String(cause)
      throw new StoreWriteError(`Cannot write to ${this.#location}: ${why}`, { cause })
    })
  }

  /** Transactions that have begun still finish. */
  close(): void {
    this.#connection.close()
  }

  #transact<Result>(mode: IDBTransactionMode, work: (records: IDBObjectStore) => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      const transaction = this.#connection.transaction(RECORDS, mode, { durability: 'strict' })
      transaction.onabort = () => {
        reject(transaction.error ?? new Error('The browser ended the transaction'))
      }
      try {
        const result = work(transaction.objectStore(RECORDS))
        transaction.oncomplete = () => {
          resolve(result)
        }
        // This saves a round trip. After a read, Chromium would then complete before a large record has arrived.
        if (mode === 'readwrite') transaction.commit()
      } catch (error) {
        transaction.abort()
        throw error
      }
    })
  }
}
