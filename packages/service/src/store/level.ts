import { join, resolve } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { errorCode, StoreLockedError, toError } from '../errors.js'
import { damaged } from './damage.js'
import { makeFolder, syncFolder } from './folders.js'
import { decodeRecord, encodeRecord } from './level-record.js'
import { LossDetector } from './loss-detector.js'
import type { Store } from './store.js'
import { type ValueFile, ValueFiles } from './value-files.js'

/** Up to this size, LevelDB's copying costs less than the two more syncs that a file needs. */
const MAX_INLINE_BYTES = 64 * 2 ** 10

/** A store's keys have no spaces. */
const COMMITS_KEY = ' commits'

type Changes = ReadonlyMap<string, Uint8Array | undefined>

const fileName = (content: Uint8Array | ValueFile | undefined): string | undefined =>
  content instanceof Uint8Array ? undefined : content?.name

class LevelStore implements Store {
  readonly #path: string
  readonly #databasePath: string
  readonly #files: ValueFiles
  readonly #losses: LossDetector
  #database: ClassicLevel<string, Buffer> | undefined
  #commits = 0
  /** After a failed write, LevelDB refuses all others until it is opened again. */
  #failed = false
  #reopening: Promise<void> | undefined

  constructor(path: string) {
    this.#path = resolve(path)
    this.#databasePath = join(this.#path, 'db')
    this.#files = new ValueFiles(this.#path)
    this.#losses = new LossDetector(this.#path, this.#databasePath)
  }

  async open(): Promise<void> {
    await makeFolder(this.#databasePath)
    const database = new ClassicLevel<string, Buffer>(this.#databasePath, {
      valueEncoding: 'buffer',
      compression: false
    })
    await database.open().catch((error: unknown) => this.#explain(toError(error).cause ?? error))
    this.#database = database
    try {
      const commits = await this.#lookUp(COMMITS_KEY)
      this.#commits = commits instanceof Uint8Array ? Number(Buffer.from(commits).toString()) : 0
      await this.#losses.open(this.#commits)
      await this.#files.open(async (key) => fileName(await this.#lookUp(key)))
      this.#failed = false
    } catch (error) {
      await this.close()
      throw error
    }
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    await this.#reopening
    const content = await this.#lookUp(key)
    if (content === undefined || content instanceof Uint8Array) return content
    const bytes = await this.#files.read(content)
    if (bytes !== undefined) return bytes
    if (fileName(await this.#lookUp(key)) !== content.name) return this.get(key)
    throw damaged(this.#files.pathOf(content.name), 'it is missing')
  }

  async write(changes: Changes): Promise<void> {
    if (this.#failed) {
      this.#reopening = this.close().then(() => this.open())
      await this.#reopening.finally(() => (this.#reopening = undefined))
    }
    this.#failed = true
    await this.#commit(changes)
    this.#failed = false
  }

  async close(): Promise<void> {
    const database = this.#database
    this.#database = undefined
    await this.#losses.close()
    await database?.close()
  }

  async #commit(changes: Changes): Promise<void> {
    const [previous] = await Promise.all([
      Promise.all([...changes.keys()].map((key) => this.#lookUp(key))),
      this.#losses.note(this.#commits)
    ])
    const removed = previous.flatMap((content) => fileName(content) ?? [])
    for (const name of removed) await this.#files.unstage(name)

    const contents = new Map<string, Uint8Array | ValueFile | undefined>(changes)
    contents.set(COMMITS_KEY, Buffer.from(String(this.#commits + 1)))
    for (const [key, bytes] of changes) {
      if (bytes !== undefined && bytes.length > MAX_INLINE_BYTES) contents.set(key, await this.#files.stage(key, bytes))
    }
    const added = [...contents.values()].flatMap((content) => fileName(content) ?? [])
    if (added.length + removed.length > 0) await this.#files.syncPending()

    await this.#opened().batch(
      Array.from(contents, ([key, content]) =>
        content === undefined ? { type: 'del', key } : { type: 'put', key, value: encodeRecord(key, content) }
      ),
      { sync: true }
    )
    // LevelDB starts a new log file now and then, and does not sync its name. With no such change, this costs little.
    await syncFolder(this.#databasePath)
    this.#commits++

    for (const name of added) await this.#files.keep(name)
    for (const name of removed) await this.#files.discard(name)
  }

  async #lookUp(key: string): Promise<Uint8Array | ValueFile | undefined> {
    const record = await this.#opened()
      .get(key)
      .catch((error: unknown) => this.#explain(error))
    if (record === undefined) return undefined
    const content = decodeRecord(key, record)
    if (content === undefined) throw damaged(this.#databasePath, `the record ${key} has a wrong checksum`)
    return content
  }

  #opened(): ClassicLevel<string, Buffer> {
    if (this.#database === undefined) throw new Error(`The store at ${this.#path} is not open`)
    return this.#database
  }

  #explain(cause: unknown): never {
    if (errorCode(cause) === 'LEVEL_LOCKED') {
      throw new StoreLockedError(`Another node has the store at ${this.#path} open. Stop it first.`, { cause })
    }
    throw errorCode(cause) === 'LEVEL_CORRUPTION' ? damaged(this.#databasePath, toError(cause).message, cause) : cause
  }
}

/** A durable store in a folder, which is made if need be. It syncs every write, and checks every read. */
export function levelStore(path: string): Store {
  return new LevelStore(path)
}
