// Files and folders that appear whole or not at all, even across a loss of power.
import { mkdir, mkdtemp, open, readdir, rename, rm } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { errorCode, FileError } from '../errors.js'
import { fileError } from '../files.js'

export async function syncFolder(path: string): Promise<void> {
  // Windows cannot sync a folder, and NTFS journals names by itself.
  if (process.platform === 'win32') return
  const folder = await open(path, 'r')
  await folder.sync().finally(() => folder.close())
}

/** Refuses a file that exists. A secret has mode 0600 from its creation. */
export async function writeNewFile(path: string, text: string, { secret = false } = {}): Promise<void> {
  try {
    const file = await open(path, 'wx', secret ? 0o600 : 0o644)
    try {
      await file.writeFile(text)
      await file.sync()
    } finally {
      await file.close()
    }
  } catch (cause) {
    throw fileError('write', path, cause)
  }
}

export const jsonText = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`

const occupied = (path: string): FileError =>
  new FileError(`${path} is not empty, and keys are never overwritten. Choose a new folder.`)

/** Passes if nothing is there, or an empty folder. */
export async function checkVacant(path: string): Promise<void> {
  const names = await readdir(path).catch((cause: unknown) => {
    if (errorCode(cause) === 'ENOENT') return []
    throw fileError('write', path, cause)
  })
  if (names.length > 0) throw occupied(path)
}

/** Fills a hidden folder beside `path`, of mode 0700, and then renames it. If `fill` throws, nothing is left. */
export async function writeFolder(path: string, fill: (draft: string) => Promise<void>): Promise<void> {
  await checkVacant(path)
  const target = resolve(path)
  const parent = dirname(target)
  const draft = await mkdir(parent, { recursive: true })
    .then(() => mkdtemp(join(parent, `.${basename(target)}-draft-`)))
    .catch((cause: unknown) => {
      throw fileError('write', path, cause)
    })
  try {
    await fill(draft)
    await syncFolder(draft)
    // This replaces an empty folder, and no other.
    await rename(draft, target).catch((cause: unknown) => {
      throw errorCode(cause) === 'ENOTEMPTY' ? occupied(path) : fileError('write', path, cause)
    })
    await syncFolder(parent)
  } finally {
    await rm(draft, { recursive: true, force: true })
  }
}
