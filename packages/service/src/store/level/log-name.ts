// LevelDB starts a new log file now and then, and syncs its contents but not its name. Syncing the folder after every
// write would double the flushes of a commit, so it is done only when a write has gone to another file than the last.
import { statSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { syncFolder } from './folders.js'

/** The inode of a file that was just written is in memory, so this costs less than a trip to the thread pool. */
const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0

export class LogName {
  readonly #folder: string
  #synced: { path: string; bytes: number } | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  /** Call it after each write, and before the next. A write is appended to one log, so the one that grew has it. */
  async sync(): Promise<void> {
    const last = this.#synced
    const bytes = last === undefined ? 0 : sizeOf(last.path)
    if (last !== undefined && bytes > last.bytes) {
      last.bytes = bytes
      return
    }
    const logs = (await readdir(this.#folder)).filter((name) => /^\d+\.log$/.test(name))
    await syncFolder(this.#folder)
    const newest = logs.sort((a, b) => parseInt(a) - parseInt(b)).at(-1)
    const path = newest === undefined ? undefined : join(this.#folder, newest)
    this.#synced = path === undefined ? undefined : { path, bytes: sizeOf(path) }
  }
}
