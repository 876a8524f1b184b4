// What LevelDB's own sync leaves undone.
//
// It starts a new log file now and then, and syncs its contents but not its name. Syncing the folder after every write
// would double the flushes of a commit, so it is done only when a write has gone to another file than the last.
//
// On macOS it calls plain `fsync`, which leaves the bytes in the drive's cache. Node's `sync` asks for F_FULLFSYNC there,
// which empties that cache, of the tables and the manifest too.
import { statSync } from 'node:fs'
import { open, readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { syncFolder } from './folders.js'
import { ignoreMissing } from './presence.js'

/** The inode of a file that was just written is in memory, so this costs less than a trip to the thread pool. */
const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0

export class LogSync {
  readonly #folder: string
  #named: { path: string; bytes: number } | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  /** Call it after each write, and before the next. */
  async afterWrite(): Promise<void> {
    const log = await this.#syncName()
    if (process.platform !== 'darwin') return
    const file = log === undefined ? undefined : await open(log, 'r+').catch(ignoreMissing)
    // A compaction may have just moved the write to a table.
    if (file === undefined) await syncFolder(this.#folder)
    else await file.sync().finally(() => file.close())
  }

  /** A write is appended to one log, so the one that grew has it. @returns the log that is in use */
  async #syncName(): Promise<string | undefined> {
    const last = this.#named
    const bytes = last === undefined ? 0 : sizeOf(last.path)
    if (last !== undefined && bytes > last.bytes) {
      last.bytes = bytes
      return last.path
    }
    const logs = (await readdir(this.#folder)).filter((name) => /^\d+\.log$/.test(name))
    await syncFolder(this.#folder)
    const newest = logs.sort((a, b) => parseInt(a) - parseInt(b)).at(-1)
    const path = newest === undefined ? undefined : join(this.#folder, newest)
    this.#named = path === undefined ? undefined : { path, bytes: sizeOf(path) }
    return path
  }
}
