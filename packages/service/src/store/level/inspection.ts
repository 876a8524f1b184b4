// LevelDB must never see a damaged file. It skips what it cannot read in a log, so a member would forget a vote. It
// compacts tables when it likes, even as it opens, and without a look at their checksums: a changed key then fails an
// assertion that ends the process, or is copied to a new table under a good checksum. So every file is read here first.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { errorCode, toError } from '../../errors.js'
import { damaged } from '../damage.js'
import { checkTable, readLog, readManifest } from './file-formats.js'
import { ignoreMissing, missing } from './presence.js'

export const numberedFile = (number: number, extension: 'ldb' | 'log'): string =>
  `${String(number).padStart(6, '0')}.${extension}`

/** A bad sector is damage like any other, with the same remedy. */
export function explainBadSector(path: string, error: unknown): never {
  throw errorCode(error) === 'EIO' ? damaged(path, 'the disk cannot read it', error) : error
}

/** Undefined if the file is not there. @throws StoreDamagedError if `parse` throws */
export async function readSound<T>(path: string, parse: (bytes: Buffer) => T): Promise<T | undefined> {
  const bytes = await readFile(path)
    .catch(ignoreMissing)
    .catch((error: unknown) => explainBadSector(path, error))
  try {
    return bytes === undefined ? undefined : parse(bytes)
  } catch (cause) {
    throw damaged(path, toError(cause).message, cause)
  }
}

/** Reads the files that LevelDB would use, and changes none. @throws StoreDamagedError, StoreMissingError */
export async function inspect(storePath: string): Promise<void> {
  const folder = join(storePath, 'db')
  const names = new Set(await readdir(folder))
  const manifestName = await readSound(join(folder, 'CURRENT'), (bytes) => {
    const name = /^(MANIFEST-\d+)\n$/.exec(bytes.toString())?.[1]
    if (name === undefined || !names.has(name)) throw new Error('it names no manifest that is there')
    return name
  })
  const manifest = manifestName === undefined ? undefined : await readSound(join(folder, manifestName), readManifest)
  if (manifest === undefined) return

  const { logNumber, tables } = manifest
  const needed = Array.from(tables.keys(), (number) => numberedFile(number, 'ldb'))
  if (logNumber > 0) needed.push(numberedFile(logNumber, 'log'))
  const lost = needed.find((name) => !names.has(name))
  if (lost !== undefined) {
    throw missing(`The store at ${storePath} has lost ${join(folder, lost)}, or the end of ${String(manifestName)}`)
  }
  for (const name of names) {
    if (/^\d+\.log$/.test(name) && parseInt(name) >= logNumber) await readSound(join(folder, name), readLog)
  }
  for (const [number, length] of tables) {
    await readSound(join(folder, numberedFile(number, 'ldb')), (bytes) => checkTable(bytes, length))
  }
}
