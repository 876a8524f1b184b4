// LevelDB must never see a damaged file. It skips what it cannot read in a log, so a member would forget a vote. It
// compacts tables when it likes, even as it opens, and without a look at their checksums: a changed key then fails an
// assertion that ends the process, or is copied to a new table under a good checksum. So every file is read here first.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { errorCode, StoreDamagedError, StoreLockedError, toError } from '../../errors.js'
import { damaged } from '../damage.js'
import { checkTable, readLog, readManifest } from './file-formats.js'
import { isOpenInLevel } from './lock.js'
import { ignoreMissing, missing } from './presence.js'

export const numberedFile = (number: number, extension: 'ldb' | 'log'): string =>
  `${String(number).padStart(6, '0')}.${extension}`

/** Words the error, since the remedy depends on what the database is for. */
type Damaged = typeof damaged

/** A bad sector is damage like any other, with the same remedy. */
export function explainBadSector(path: string, error: unknown, named: Damaged = damaged): never {
  throw errorCode(error) === 'EIO' ? named(path, 'the disk cannot read it', error) : error
}

/** Undefined if the file is not there. @throws StoreDamagedError if `parse` throws */
export async function readSound<T>(
  path: string,
  parse: (bytes: Buffer) => T,
  named: Damaged = damaged
): Promise<T | undefined> {
  const bytes = await readFile(path)
    .catch(ignoreMissing)
    .catch((error: unknown) => explainBadSector(path, error, named))
  try {
    return bytes === undefined ? undefined : parse(bytes)
  } catch (cause) {
    throw named(path, toError(cause).message, cause)
  }
}

/** Reads the files that LevelDB would use, and changes none. @returns what is lost, if anything */
async function inspectFiles(folder: string, names: string[], named: Damaged): Promise<string | undefined> {
  const read = <T>(name: string, parse: (bytes: Buffer) => T): Promise<T | undefined> =>
    readSound(join(folder, name), parse, named)
  const present = new Set(names)
  const manifestName = await read('CURRENT', (bytes) => {
    const name = /^(MANIFEST-\d+)\n$/.exec(bytes.toString())?.[1]
    if (name === undefined || !present.has(name)) throw new Error('it names no manifest that is there')
    return name
  })
  const manifest = manifestName === undefined ? undefined : await read(manifestName, readManifest)
  if (manifest === undefined) return undefined

  const { logNumber, tables } = manifest
  const needed = Array.from(tables.keys(), (number) => numberedFile(number, 'ldb'))
  if (logNumber > 0) needed.push(numberedFile(logNumber, 'log'))
  const lost = needed.find((name) => !present.has(name))
  if (lost !== undefined) return `${join(folder, lost)}, or the end of ${String(manifestName)}`
  for (const name of names) if (/^\d+\.log$/.test(name) && parseInt(name) >= logNumber) await read(name, readLog)
  for (const [number, length] of tables) await read(numberedFile(number, 'ldb'), (bytes) => checkTable(bytes, length))
  return undefined
}

/** @throws StoreDamagedError, StoreMissingError */
export async function inspect(storePath: string): Promise<void> {
  const folder = join(storePath, 'db')
  const lost = await inspectFiles(folder, await readdir(folder), damaged)
  if (lost !== undefined) throw missing(`The store at ${storePath} has lost ${lost}`)
}

/**
 * Checks every file of the LevelDB in a folder against its checksums, and changes none. LevelDB does not: it answers
 * from a damaged table, and skips what it cannot read in a log. Call this before opening a database that holds an
 * application's state. A folder with no database in it passes.
 *
 * @throws StoreDamagedError, which names the file, or StoreLockedError if the database is open
 */
export async function checkLevelFolder(folder: string): Promise<void> {
  const named: Damaged = (path, what, cause) => new StoreDamagedError(`${path} is damaged: ${what}`, { cause })
  const names = (await readdir(folder).catch(ignoreMissing)) ?? []
  const has = (pattern: RegExp): boolean => names.some((name) => pattern.test(name))
  try {
    // Without CURRENT, LevelDB would delete the tables and keep the log.
    const headless = !has(/^CURRENT$/) && has(/^\d+\.(ldb|log)$/) && has(/^(LOCK|MANIFEST-\d+)$/)
    const lost = headless ? join(folder, 'CURRENT') : await inspectFiles(folder, names, named)
    if (lost !== undefined) throw named(folder, `it has lost ${lost}`)
  } catch (cause) {
    // The files of an open database change under a reader.
    throw (await isOpenInLevel(folder)) ? new StoreLockedError(`${folder} is in use`, { cause }) : cause
  }
}
