// A write-ahead log that has lost its end looks sound, and a member would silently forget a vote. What gives that away is
// a count of commits that has gone back.
import { type FileHandle, open, writeFile } from 'node:fs/promises'
import { constants } from 'node:fs'
import { join } from 'node:path'
import { crc32 } from 'node:zlib'
import { damaged } from '../damage.js'
import { syncFolder } from './folders.js'
import { readSound } from './inspection.js'

async function readIfPresent(path: string): Promise<Buffer> {
  return (await readSound(path, (bytes) => bytes)) ?? Buffer.alloc(0)
}

export class LossDetector {
  readonly #path: string
  readonly #database: string
  readonly #countPath: string
  /** The count is not synced, so the finding is kept here for later starts. */
  readonly #findingPath: string
  #count: FileHandle | undefined

  constructor(path: string) {
    this.#path = path
    this.#database = join(path, 'db')
    this.#countPath = join(path, 'commits')
    this.#findingPath = join(path, 'DAMAGED')
  }

  /** Call it right after LevelDB opens. @param commits how many the database says it holds */
  async open(commits: number): Promise<void> {
    const finding = (await readIfPresent(this.#findingPath)).toString() || (await this.#find(commits))
    if (finding !== undefined) {
      await writeFile(this.#findingPath, finding, { flush: true })
      await syncFolder(this.#path)
      throw damaged(this.#database, finding)
    }
    this.#count = await open(this.#countPath, constants.O_WRONLY | constants.O_CREAT)
    // This file is made last, and marks the store as whole. On macOS, this sync also flushes what LevelDB has replayed.
    await syncFolder(this.#path)
  }

  /** Notes that this many commits are durable. It needs no sync: a count that is too low only proves less. */
  async note(commits: number): Promise<void> {
    const record = Buffer.alloc(10)
    record.writeUIntBE(commits, 4, 6)
    record.writeUInt32BE(crc32(record.subarray(4)))
    await this.#count?.write(record, 0, record.length, 0)
  }

  async close(): Promise<void> {
    const count = this.#count
    this.#count = undefined
    await count?.close()
  }

  async #find(commits: number): Promise<string | undefined> {
    const record = await readIfPresent(this.#countPath)
    if (record.length !== 10 || record.readUInt32BE() !== crc32(record.subarray(4))) return undefined
    const noted = record.readUIntBE(4, 6)
    return noted > commits ? `it holds ${commits} commits, but once held ${noted}` : undefined
  }
}
