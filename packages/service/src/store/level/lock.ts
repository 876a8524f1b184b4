// Keeps a store to one user. LevelDB's lock on db/LOCK is not enough: a copy of the store or a failed opening in the same
// process drops it, it lapses while the database is opened again, and people delete files of that name. So there are two
// more, of a kind that holds:
//
// - One on `commits`, from before the first look at the store until it has closed. Without that file nobody opens it.
// - One on db/LOCK, for programs that know only LevelDB's, such as version 0.1.0. It would keep out our own LevelDB too.
//   So it is taken on a new file, which replaces the one that LevelDB has locked.
import { existsSync, renameSync, writeFileSync } from 'node:fs'
import { realpath } from 'node:fs/promises'
import { join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { errorCode, StoreLockedError, toError } from '../../errors.js'
import { type FileLock, lockFile } from './file-lock.js'
import { ignoreMissing } from './presence.js'

/** Covers a store that has no `commits` yet. */
const openPaths = new Set<string>()

export function locked(path: string, cause?: unknown): StoreLockedError {
  return new StoreLockedError(`Another node has the store at ${path} open. Stop it first.`, { cause })
}

export async function isOpenInLevel(folder: string): Promise<boolean> {
  if (!existsSync(join(folder, 'LOCK'))) return false
  // With these options it takes the lock, and then gives up whatever it finds.
  const level = new ClassicLevel(folder, { createIfMissing: false, errorIfExists: true })
  return level.open().then(
    () => false,
    (error: unknown) => errorCode(toError(error).cause) === 'LEVEL_LOCKED'
  )
}

export class StoreLock {
  readonly #path: string
  readonly #levelPath: string
  #realPath: string | undefined
  #own: FileLock | undefined
  #level: FileLock | undefined

  constructor(path: string) {
    this.#path = path
    this.#levelPath = join(path, 'db', 'LOCK')
  }

  /** Changes no file. Call `release` even if it throws. @throws StoreLockedError */
  async take(): Promise<void> {
    const realPath = (await realpath(this.#path).catch(ignoreMissing)) ?? this.#path
    if (openPaths.has(realPath)) throw locked(this.#path)
    openPaths.add(realPath)
    this.#realPath = realPath
    await this.#holdCommits().catch(ignoreMissing)
  }

  /** Leaves db/LOCK to LevelDB while it opens. If that fails, the file is locked as it is, unless another has it. */
  async whileOpening<T>(open: () => Promise<T>): Promise<T> {
    const held = this.#level
    this.#level = undefined
    await held?.release()
    try {
      return await open()
    } catch (error) {
      if (held !== undefined) this.#level = await lockFile(this.#levelPath).catch(() => undefined)
      throw error
    }
  }

  /** Call it only while our LevelDB holds db/LOCK, and once a new store has its `commits`. @throws StoreLockedError */
  async holdOpened(): Promise<void> {
    await this.#holdCommits()
    if (this.#own?.excludesPosix !== true) return
    const next = `${this.#levelPath}.next`
    // Until the rename, LevelDB's lock can still be dropped, so these do not queue for the thread pool.
    writeFileSync(next, '')
    this.#level = await lockFile(next)
    if (this.#level?.excludesPosix === true) renameSync(next, this.#levelPath)
  }

  /** Whether another program's LevelDB has the store open. Call it only while ours has not. */
  async isHeldByLevel(): Promise<boolean> {
    return this.#level === undefined && (await isOpenInLevel(join(this.#path, 'db')))
  }

  /** It never rejects: a descriptor is gone even when closing it reports an error, and these have nothing to write. */
  async release(): Promise<void> {
    await this.#level?.release().catch(() => undefined)
    await this.#own?.release().catch(() => undefined)
    if (this.#realPath !== undefined) openPaths.delete(this.#realPath)
    this.#realPath = this.#own = this.#level = undefined
  }

  async #holdCommits(): Promise<void> {
    this.#own ??= await lockFile(join(this.#path, 'commits'))
    if (this.#own === undefined) throw locked(this.#path)
  }
}
