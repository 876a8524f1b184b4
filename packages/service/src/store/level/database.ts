// LevelDB, with a checksum on every record, and errors that name a file.
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { errorCode, type StoreDamagedError, toError } from '../../errors.js'
import { damaged } from '../damage.js'
import { locked } from './lock.js'
import { LogSync } from './log-sync.js'
import { Reclaimer } from './reclaimer.js'
import { decodeRecord, encodeRecord } from './record.js'
import { decodeSummary, encodeSummary, isSummarised, type Summary, SUMMARY_KEY } from './summary.js'
import { Tables } from './tables.js'
import type { ValueFile } from './value-files.js'

export type Content = Uint8Array | ValueFile | undefined

/** One opening of the database. After a failed write it must be closed: LevelDB's log may end in half a record. */
export class Database {
  summary = decodeSummary(undefined)
  readonly reclaimer: Reclaimer

  readonly #storePath: string
  readonly #path: string
  readonly #level: ClassicLevel<string, Buffer>
  readonly #logSync: LogSync
  /** The summarised keys that were written since the opening, and have no file. */
  readonly #inline = new Set<string>()
  #tables: Tables | undefined
  /** Settles when `summary` describes what LevelDB holds. */
  #writing: Promise<unknown> = Promise.resolve()

  /** The files must have passed `inspect`. Call `open` at once, since classic-level would otherwise open by itself. */
  constructor(storePath: string) {
    this.#storePath = storePath
    this.#path = join(storePath, 'db')
    this.#logSync = new LogSync(this.#path)
    this.#level = new ClassicLevel(this.#path, { valueEncoding: 'buffer', compression: false })
    this.reclaimer = new Reclaimer(this.#level)
  }

  async open(): Promise<void> {
    await this.#level.open().catch((error: unknown) => this.#explain(toError(error).cause ?? error))
    this.#tables = this.#listTables()
    const summary = await this.get(SUMMARY_KEY)
    this.summary = decodeSummary(summary instanceof Uint8Array ? summary : undefined)
  }

  async close(): Promise<void> {
    await this.reclaimer.close()
    await this.#level.close()
  }

  async get(key: string): Promise<Content> {
    await this.#tables?.check(key)
    const writing = this.#writing
    if (isSummarised(key)) await writing
    const record = await this.#level.get(key).catch((error: unknown) => this.#explain(error, key))
    const content = record === undefined ? undefined : decodeRecord(key, record)
    if (record !== undefined && content === undefined) throw this.#damaged(key, 'has a wrong checksum')
    if (!isSummarised(key) || record?.readUInt32BE() === this.summary.checksums.get(key)) return content
    if (writing !== this.#writing) return this.get(key)
    throw this.#damaged(key, record === undefined ? 'is missing' : 'is not the one that was last written')
  }

  /** False if the key is known to have no file, which spares most commits a read for each of their records. */
  mayHaveFile(key: string): boolean {
    return !isSummarised(key) || (this.summary.checksums.has(key) && !this.#inline.has(key))
  }

  /** @param moreFiles how the count of records in files changes */
  write(contents: ReadonlyMap<string, Content>, moreFiles: number): Promise<void> {
    const written = this.#write(contents, moreFiles)
    this.#writing = written.catch(() => undefined)
    return written
  }

  async #write(contents: ReadonlyMap<string, Content>, moreFiles: number): Promise<void> {
    const { commits, files, checksums } = this.summary
    const next: Summary = { commits: commits + 1, files: files + moreFiles, checksums: new Map(checksums) }
    const operations = Array.from(contents, ([key, content]) => {
      next.checksums.delete(key)
      this.#inline.delete(key)
      if (content === undefined) return { type: 'del' as const, key }
      const value = encodeRecord(key, content)
      if (isSummarised(key)) next.checksums.set(key, value.readUInt32BE())
      if (isSummarised(key) && content instanceof Uint8Array) this.#inline.add(key)
      return { type: 'put' as const, key, value }
    })
    operations.push({ type: 'put', key: SUMMARY_KEY, value: encodeRecord(SUMMARY_KEY, encodeSummary(next)) })
    await this.#level.batch(operations, { sync: true })
    this.summary = next
    await this.#logSync.afterWrite()
  }

  #damaged(key: string, what: string, cause?: unknown): StoreDamagedError {
    const files = this.#listTables().pathsOf(key)
    return damaged(files.join(' or ') || this.#path, `the record ${key.trim()} ${what}`, cause)
  }

  #explain(cause: unknown, key?: string): never {
    const { message } = toError(cause)
    if (errorCode(cause) === 'LEVEL_LOCKED') throw locked(this.#storePath, cause)
    if (errorCode(cause) !== 'LEVEL_CORRUPTION') throw cause
    throw key === undefined
      ? damaged(join(this.#path, 'MANIFEST-*'), message, cause)
      : this.#damaged(key, `cannot be read (${message})`, cause)
  }

  #listTables(): Tables {
    return new Tables(this.#path, this.#level.getProperty('leveldb.sstables'))
  }
}
