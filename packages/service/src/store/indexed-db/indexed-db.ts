import { describe } from '../../arguments.js'
import { InvalidOptionError } from '../../errors.js'
import { damaged } from '../damage.js'
import { mayCreate, type Store } from '../store.js'
import { Database, requireIndexedDb } from './database.js'
import { takeLock } from './lock.js'
import { seal, unseal } from './seal.js'

const PREFIX = 'dare-store/'

export interface IndexedDbStoreInit {
  /**
   * Whether to make the store if there is none. A browser evicts a store without a trace, so pass false for a member
   * that has run before, and it never starts with its votes forgotten. Default: true.
   */
  create?: boolean
}

class IndexedDbStore implements Store {
  readonly location: string

  readonly #name: string
  readonly #create: boolean
  /** Set while this store is open. */
  #held: { database: Promise<Database>; release: () => Promise<void> } | undefined

  constructor(name: string, create: boolean) {
    this.#name = PREFIX + name
    this.location = `IndexedDB ${JSON.stringify(name)}`
    this.#create = create
  }

  async open(): Promise<void> {
    requireIndexedDb('indexedDbStore', 'levelStore')
    if (!('locks' in navigator)) {
      throw new InvalidOptionError('indexedDbStore needs Web Locks, which a page has only on HTTPS or on localhost')
    }
    const release = await takeLock(this.#name, this.location)
    this.#held = { release, database: Database.open(this.#name, this.location, this.#create) }
    try {
      await this.#held.database
    } catch (error) {
      await this.close()
      throw error
    }
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const database = await this.#connected()
    const record = await database.get(key).catch(async (cause: unknown) => {
      // A store that has gone, or was closed meanwhile, is not damaged.
      await this.#connected()
      throw damaged(this.location, `the record ${key} cannot be read (${String(cause)})`, cause)
    })
    if (record === undefined) return undefined
    const bytes = await unseal(key, record)
    if (bytes === undefined) throw damaged(this.location, `the record ${key} fails its checksum`)
    return bytes
  }

  async write(changes: ReadonlyMap<string, Uint8Array | undefined>): Promise<void> {
    const sealed = await Promise.all(
      Array.from(changes, async ([key, bytes]) => [key, bytes && (await seal(key, bytes))] as const)
    )
    const database = await this.#connected()
    await database.write(sealed)
  }

  async close(): Promise<void> {
    const held = this.#held
    this.#held = undefined
    await held?.database.then(
      (database) => database.close(),
      () => undefined
    )
    await held?.release()
  }

  /** If the browser has ended the connection, the store is looked for again, and never made anew. */
  async #connected(): Promise<Database> {
    const held = this.#held
    if (held === undefined) throw new Error(`The store at ${this.location} is not open`)
    const last = held.database
    const database = await last
    if (!database.broken) return database
    if (this.#held === held && held.database === last) held.database = Database.open(this.#name, this.location, false)
    return this.#connected()
  }
}

/**
 * A durable store for a page or a worker. Every write has strict durability, every read is checked, and a Web Lock
 * keeps out a second tab. Opening it throws StoreMissingError, StoreLockedError or StoreDamagedError.
 */
export function indexedDbStore(name: string, init: IndexedDbStoreInit = {}): Store {
  if (typeof name !== 'string' || name === '') {
    throw new InvalidOptionError(`indexedDbStore needs a name, not ${describe(name)}`)
  }
  return new IndexedDbStore(name, mayCreate('indexedDbStore()', init))
}
