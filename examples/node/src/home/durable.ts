// Files and folders that appear whole or not at all, even across a loss of power.
import { lstat, mkdir, mkdtemp, open, readdir, rename, rm } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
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

type Fill = (draft: string) => Promise<void>

/** Lends a hidden folder of mode 0700 inside `parent`, and removes whatever is left of it. */
export async function withDraft(parent: string, shownPath: string, use: Fill): Promise<void> {
  const draft = await mkdir(parent, { recursive: true })
    .then(() => mkdtemp(join(parent, '.dare-draft-')))
    .catch((cause: unknown) => {
      throw fileError('write', shownPath, cause)
    })
  try {
    await use(draft)
    await syncFolder(parent)
  } finally {
    await rm(draft, { recursive: true, force: true })
  }
}

/** Fills a draft beside `path`, and then renames it. If `fill` throws, nothing is left. */
export async function writeFolder(path: string, fill: Fill): Promise<void> {
  await checkVacant(path)
  const target = resolve(path)
  // Replacing the working folder would leave the user's shell in a deleted one.
  if (target === process.cwd()) return addToFolder(path, fill)
  await withDraft(dirname(target), path, async (draft) => {
    await fill(draft)
    await syncFolder(draft)
    // This replaces an empty folder, and no other.
    await rename(draft, target).catch((cause: unknown) => {
      throw errorCode(cause) === 'ENOTEMPTY' ? occupied(path) : fileError('write', path, cause)
    })
  })
}

/** Fills a draft, and moves its entries into `path`, beside whatever is there. After an error, none has been added. */
export function addToFolder(path: string, fill: Fill): Promise<void> {
  return withDraft(path, path, async (draft) => {
    await fill(draft)
    const moved: string[] = []
    try {
      // Folders come first: renaming one fails if a rival got there, where a file would replace the rival's.
      const entries = await readdir(draft, { withFileTypes: true })
      for (const { name } of entries.sort((a, b) => Number(a.isFile()) - Number(b.isFile()))) {
        const target = join(path, name)
        if (await lstat(target).then(Boolean, () => false)) {
          throw new FileError(`${target} already exists, and keys are never overwritten. Choose a new folder.`)
        }
        await rename(join(draft, name), target)
        moved.push(name)
      }
    } catch (error) {
      for (const name of moved) await rename(join(path, name), join(draft, name))
      throw error
    }
  })
}
