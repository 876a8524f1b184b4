import { join, resolve } from 'node:path'
import { describe } from '../../arguments.js'
import { InvalidOptionError, StoreDamagedError, StoreLockedError, StoreWriteError, toError } from '../../errors.js'
import { damaged } from '../damage.js'
import { FIRST_KEY, readHeight } from '../owner.js'
import { mayCreate, type Store } from '../store.js'
import { type Content, Database } from './database.js'
import { makeFolder } from './folders.js'
import { inspect } from './inspection.js'
import { locked, StoreLock } from './lock.js'
import { LossDetector } from './loss-detector.js'
import { checkLinks, checkPresence, holdsAnything, missing } from './presence.js'
import { ValueFiles } from './value-files.js'

/** Up to this size, LevelDB's copying costs less than the two more syncs that a file needs. */
const MAX_INLINE_BYTES = 64 * 2 ** 10

export interface LevelStoreInit {
  /**
   * Whether to make the store if there is none. Pass false for a member that has run before, so that it never starts
   * with its votes forgotten. A store that has lost a part is refused either way. Default: true.
   */
  create?: boolean
}

type Changes = ReadonlyMap<string, Uint8Array | undefined>

const fileName = (content: Content): string | undefined => (content instanceof Uint8Array ? undefined : content?.name)

/** A damaged record can still be replaced or pruned. If it had a file, that stays behind. */
function ignoreDamage(error: unknown): undefined {
  if (!(error instanceof StoreDamagedError)) throw error
}

class LevelStore implements Store {
  readonly location: string

  readonly #create: boolean
  readonly #files: ValueFiles
  readonly #losses: LossDetector
  /** Set while this store is open. */
  #lock: StoreLock | undefined
  /** The latest opening of LevelDB, until it has closed. */
  #unclosed: Database | undefined
  #closing: Promise<void> | undefined
  /** It rejects after a failed write, for as long as the database cannot be opened again. */
  #database: Promise<Database> | undefined
  /** Set while nobody knows whether the last write took effect: the count of commits before it. */
  #inDoubt: number | undefined
  #written = false

  constructor(path: string, create: boolean) {
    this.location = resolve(path)
    this.#create = create
    this.#files = new ValueFiles(this.location)
    this.#losses = new LossDetector(this.location)
  }

  async open(): Promise<void> {
    // An earlier `close` may be under way, or have failed.
    if (this.#database === undefined) await this.close()
    await checkLinks(this.location)
    if (this.#create) await makeFolder(this.location)
    const lock = new StoreLock(this.location)
    await lock.take().catch(async (error: unknown) => {
      await lock.release()
      throw error
    })
    this.#lock = lock
    this.#inDoubt = undefined
    this.#database = this.#openDatabase(lock, this.#create)
    try {
      await this.#reclaim(await this.#database)
    } catch (error) {
      await this.close().catch(() => undefined)
      throw error
    }
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const content = await this.#lookUp(key)
    if (content === undefined || content instanceof Uint8Array) return content
    const bytes = await this.#files.read(content)
    if (bytes !== undefined) return bytes
    if (fileName(await this.#lookUp(key)) !== content.name) return this.get(key)
    throw damaged(this.#files.pathOf(content.name), 'it is missing')
  }

  async write(changes: Changes): Promise<void> {
    if (this.#inDoubt !== undefined && this.#database !== undefined && this.#lock !== undefined) {
      this.#database = this.#reopen(this.#lock, this.#inDoubt)
      await this.#database
      this.#inDoubt = undefined
    }
    const database = await this.#opened()
    const replaced = [...changes.keys()].filter((key) => database.mayHaveFile(key))
    const previous = await Promise.all(replaced.map((key) => database.get(key).catch(ignoreDamage)))
    const removed = previous.flatMap((content) => fileName(content) ?? [])
    const contents = await this.#stage(changes, removed).catch(async (error: unknown) => {
      // On a full disk, what was staged takes the very room that the next attempt needs.
      await this.#settleFiles(database).catch(() => undefined)
      throw error
    })
    const added = [...contents.values()].flatMap((content) => fileName(content) ?? [])

    this.#inDoubt = database.summary.commits
    await Promise.all([this.#losses.note(this.#inDoubt), database.write(contents, added.length - removed.length)])
    for (const name of added) await this.#files.keep(name)
    for (const name of removed) await this.#files.discard(name)
    this.#inDoubt = undefined
    this.#written = true
    if (changes.has(FIRST_KEY)) await this.#reclaim(database)
  }

  close(): Promise<void> {
    this.#closing ??= this.#close().finally(() => (this.#closing = undefined))
    return this.#closing
  }

  async #close(): Promise<void> {
    // A log that loses its last commit looks like a torn write, and passes. So the last one is made empty.
    if (this.#written && this.#inDoubt === undefined) await this.write(new Map()).catch(() => undefined)
    this.#written = false
    const database = this.#database
    this.#database = undefined
    await database?.catch(() => undefined)
    try {
      await this.#closeDatabase()
    } catch (cause) {
      const { message } = toError(toError(cause).cause ?? cause)
      throw new Error(`The store at ${this.location} did not close cleanly: ${message}`, { cause })
    } finally {
      // A LevelDB that is still open may be compacting, so nobody else may have the store until a later call closes it.
      if (this.#unclosed === undefined) {
        await this.#lock?.release()
        this.#lock = undefined
      }
    }
  }

  async #reclaim({ reclaimer }: Database): Promise<void> {
    // If the record cannot be read, the ledger says so.
    const first = await readHeight(this, FIRST_KEY).catch(() => undefined)
    if (first !== undefined) reclaimer.request(first)
  }

  async #stage(changes: Changes, removed: string[]): Promise<Map<string, Content>> {
    for (const name of removed) await this.#files.unstage(name)
    const contents = new Map<string, Content>(changes)
    let moved = removed.length > 0
    for (const [key, bytes] of changes) {
      if (bytes === undefined || bytes.length <= MAX_INLINE_BYTES) continue
      contents.set(key, await this.#files.stage(key, bytes))
      moved = true
    }
    if (moved) await this.#files.syncPending()
    return contents
  }

  async #examine(lock: StoreLock, create: boolean): Promise<void> {
    try {
      await checkPresence(this.location, create)
      await makeFolder(join(this.location, 'db'))
      await inspect(this.location)
    } catch (error) {
      // A store that is being written can look damaged, and must not be moved aside even if it is.
      throw (await lock.isHeldByLevel()) ? locked(this.location) : error
    }
  }

  async #openDatabase(lock: StoreLock, create: boolean): Promise<Database> {
    await this.#examine(lock, create)
    try {
      const database = await lock.whileOpening(async () => {
        const opening = new Database(this.location)
        this.#unclosed = opening
        await opening.open()
        return opening
      })
      await this.#files.open()
      await this.#losses.open(database.summary.commits)
      await lock.holdOpened()
      await this.#settleFiles(database)
      if (database.summary.files > 0 && !(await holdsAnything(join(this.location, 'values')))) {
        throw missing(`The store at ${this.location} has lost the files in values`)
      }
      return database
    } catch (error) {
      await this.#closeDatabase().catch(() => undefined)
      throw error
    }
  }

  async #closeDatabase(): Promise<void> {
    try {
      await this.#unclosed?.close()
      this.#unclosed = undefined
    } finally {
      await this.#losses.close()
    }
  }

  async #reopen(lock: StoreLock, commits: number): Promise<Database> {
    await this.#closeDatabase()
    await checkLinks(this.location)
    const database = await this.#openDatabase(lock, false)
    if (database.summary.commits <= commits + 1) return database
    // LevelDB's lock was free for a moment, and the votes that this node holds in memory are no longer the latest.
    await this.#closeDatabase()
    throw new StoreLockedError(`Another node has written to the store at ${this.location}. Restart this one.`)
  }

  #settleFiles(database: Database): Promise<void> {
    return this.#files.settle(async (key) => fileName(await database.get(key)))
  }

  async #lookUp(key: string): Promise<Content> {
    const opening = this.#opened()
    try {
      const database = await opening.catch((cause: unknown) => {
        throw new StoreWriteError(`The store cannot be read until it can write: ${toError(cause).message}`, { cause })
      })
      return await database.get(key)
    } catch (error) {
      if (this.#opened() === opening) throw error
      return this.#lookUp(key)
    }
  }

  #opened(): Promise<Database> {
    if (this.#database === undefined) throw new Error(`The store at ${this.location} is not open`)
    return this.#database
  }
}

/**
 * A durable store in a folder. It syncs every write, and checks every read. Opening it throws StoreMissingError,
 * StoreLockedError or StoreDamagedError.
 */
export function levelStore(path: string, input: LevelStoreInit = {}): Store {
  if (typeof path !== 'string' || path === '') {
    throw new InvalidOptionError(`levelStore needs a folder's path, not ${describe(path)}`)
  }
  return new LevelStore(path, mayCreate('levelStore()', input))
}
