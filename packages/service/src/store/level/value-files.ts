// Large records live in files, because LevelDB would copy each one several times as it compacts.
//
// A file is in `pending` while a commit that adds or removes it is under way, and in `values` otherwise. After a crash,
// the database says what becomes of each pending file, so opening never has to list `values`.
import { randomBytes } from 'node:crypto'
import { type FileHandle, open, readdir, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { damaged } from '../damage.js'
import { makeFolder, syncFolder } from './folders.js'
import { explainBadSector } from './inspection.js'
import { ignoreMissing } from './presence.js'

/** Small enough that its checksum does not hold up the event loop. */
const CHUNK_BYTES = 4 * 2 ** 20

export interface ValueFile {
  name: string
  length: number
  checksum: number
}

export class ValueFiles {
  readonly #values: string
  readonly #pending: string
  #valuesSynced = false
  /** The last move of any file. One commit runs at a time, and moves one file at a time. */
  #move: Promise<unknown> = Promise.resolve()

  constructor(path: string) {
    this.#values = join(path, 'values')
    this.#pending = join(path, 'pending')
  }

  async open(): Promise<void> {
    await makeFolder(this.#values)
    await makeFolder(this.#pending)
  }

  /** Keeps or discards each pending file. @param current gives the name of the file that a key's record points to */
  async settle(current: (key: string) => Promise<string | undefined>): Promise<void> {
    for (const name of await readdir(this.#pending)) {
      const key = /^((?:[\w!'()*~.-]|%[0-7][0-9A-F])+)\.[0-9a-f]{12}$/.exec(name)?.[1]
      if (key === undefined) continue
      await ((await current(decodeURIComponent(key))) === name ? this.keep(name) : this.discard(name))
    }
  }

  /** Writes and syncs a pending file. */
  async stage(key: string, bytes: Uint8Array): Promise<ValueFile> {
    const name = `${encodeURIComponent(key)}.${randomBytes(6).toString('hex')}`
    const file = await open(join(this.#pending, name), 'wx')
    try {
      let checksum = 0
      for (let offset = 0; offset < bytes.length; offset += CHUNK_BYTES) {
        const chunk = bytes.subarray(offset, offset + CHUNK_BYTES)
        checksum = crc32(chunk, checksum)
        await file.appendFile(chunk)
      }
      await file.datasync()
      return { name, length: bytes.length, checksum }
    } finally {
      await file.close()
    }
  }

  /** Makes a kept file pending, ahead of the commit that removes it. */
  async unstage(name: string): Promise<void> {
    await this.#rename(name, this.#values, this.#pending).catch(ignoreMissing)
  }

  async syncPending(): Promise<void> {
    // This makes it final that kept files have left `pending`, so their arrival in `values` must be final first.
    if (!this.#valuesSynced) await syncFolder(this.#values)
    this.#valuesSynced = true
    await syncFolder(this.#pending)
  }

  keep(name: string): Promise<void> {
    this.#valuesSynced = false
    return this.#rename(name, this.#pending, this.#values)
  }

  discard(name: string): Promise<void> {
    return rm(join(this.#pending, name), { force: true })
  }

  /** Undefined if the file is gone. */
  async read({ name, length, checksum }: ValueFile): Promise<Uint8Array | undefined> {
    const file = await this.#find(name)
    if (file === undefined) return undefined
    try {
      const bytes = Buffer.allocUnsafeSlow(length)
      let actual = 0
      for (let offset = 0; offset < length;) {
        const { bytesRead } = await file.read(bytes, offset, Math.min(CHUNK_BYTES, length - offset), offset)
        if (bytesRead === 0) throw damaged(this.pathOf(name), `it has ${offset} bytes, not ${length}`)
        actual = crc32(bytes.subarray(offset, offset + bytesRead), actual)
        offset += bytesRead
      }
      if (actual !== checksum) throw damaged(this.pathOf(name), 'its checksum is wrong')
      return new Uint8Array(bytes.buffer, 0, length)
    } catch (error) {
      explainBadSector(this.pathOf(name), error)
    } finally {
      await file.close()
    }
  }

  pathOf(name: string): string {
    return join(this.#values, name)
  }

  #rename(name: string, from: string, to: string): Promise<void> {
    const move = rename(join(from, name), join(to, name))
    this.#move = move.catch(() => undefined)
    return move
  }

  /** Commits may move the file back and forth while we look, so it is gone only if none has moved anything meanwhile. */
  async #find(name: string): Promise<FileHandle | undefined> {
    for (let seen; ;) {
      for (const folder of [this.#values, this.#pending]) {
        const file = await open(join(folder, name), 'r').catch(ignoreMissing)
        if (file !== undefined) return file
      }
      if (seen === this.#move) return undefined
      seen = this.#move
      await seen
    }
  }
}
