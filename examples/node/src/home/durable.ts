// Files and folders that appear whole or not at all, even across a loss of power.
//
// A folder that exists is filled in place, and never replaced. It may be a mount point, a link or a shell's working
// folder, and Windows renames over no folder at all.
import { chmod, copyFile, lstat, mkdir, mkdtemp, open, readdir, rename, rm, stat } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { errorCode, FileError } from '../errors.js'
import { fileError } from '../files.js'
import { clearRemnants, DRAFT_PREFIX, isFolder, isVacant, LAST_NAME, NAMES_SUFFIX, remnants } from './vacancy.js'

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

/** Replaces every byte of a secret file in place. Spaces cover the rest of the old text before it is cut off. */
export async function overwrite(path: string, text: string): Promise<void> {
  try {
    await chmod(path, 0o600).catch(() => undefined)
    const file = await open(path, 'r+')
    try {
      await file.writeFile(text.padEnd((await file.stat()).size))
      await file.sync()
      await file.truncate(Buffer.byteLength(text))
      await file.sync()
    } finally {
      await file.close()
    }
  } catch (cause) {
    throw fileError('write', path, cause)
  }
}

/** Overwrites a secret file and removes it. */
export async function shred(path: string): Promise<void> {
  await overwrite(path, '')
  await rm(path, { force: true }).catch((cause: unknown) => {
    throw fileError('write', path, cause)
  })
  await syncFolder(dirname(path))
}

export const jsonText = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`

const occupied = (path: string): FileError =>
  new FileError(`${path} is not empty, and keys are never overwritten. Choose a new folder.`)

/** Passes if nothing is there, or a folder with nothing in it that could be lost. */
export async function checkVacant(path: string): Promise<void> {
  const vacant = await remnants(path)
    .then((ignored) => isVacant(path, ignored))
    .catch((cause: unknown) => {
      if (errorCode(cause) === 'ENOENT') return true
      throw fileError('write', path, cause)
    })
  if (!vacant) throw occupied(path)
}

type Fill = (draft: string) => Promise<void>

/** Lends a hidden folder of mode 0700 inside `parent`, and removes whatever is left of it. */
export async function withDraft(parent: string, shownPath: string, use: Fill): Promise<void> {
  const draft = await mkdir(parent, { recursive: true })
    .then(() => mkdtemp(join(parent, DRAFT_PREFIX)))
    .catch((cause: unknown) => {
      throw fileError('write', shownPath, cause)
    })
  try {
    await use(draft)
    await syncFolder(parent)
  } finally {
    await rm(draft, { recursive: true, force: true })
    await rm(draft + NAMES_SUFFIX, { force: true })
  }
}

/** Closes a folder to other users. On a volume that belongs to someone else it cannot, and secrets keep their own mode. */
const makePrivate = (path: string): Promise<void> => chmod(path, 0o700).catch(() => undefined)

/** Fills a draft, and then puts it at `path`. If `fill` throws, nothing is left. */
export async function writeFolder(path: string, fill: Fill): Promise<void> {
  await checkVacant(path)
  const target = resolve(path)
  if (await isFolder(target)) {
    await clearRemnants(path)
    await addToFolder(path, async (draft) => {
      await fill(draft)
      await writeNewFile(draft + NAMES_SUFFIX, (await readdir(draft)).join('\n'))
      await syncFolder(draft)
      await syncFolder(path)
    })
    if (target !== process.cwd()) await makePrivate(target)
    return
  }
  await withDraft(dirname(target), path, async (draft) => {
    await fill(draft)
    await syncFolder(draft)
    await rename(draft, target).catch((cause: unknown) => {
      throw errorCode(cause) === 'ENOTEMPTY' ? occupied(path) : fileError('write', path, cause)
    })
  })
}

async function copyEntries(from: string, to: string): Promise<void> {
  for (const name of await readdir(from)) {
    const [source, target] = [join(from, name), join(to, name)]
    const stats = await stat(source)
    if (stats.isDirectory()) {
      await mkdir(target, { mode: stats.mode })
      await copyEntries(source, target)
    } else {
      await copyFile(source, target)
      const file = await open(target, 'r+')
      await file.sync().finally(() => file.close())
    }
  }
  await syncFolder(to)
}

/** @param placed gains each path that is added */
async function moveEntries(draft: string, path: string, placed: string[]): Promise<void> {
  // Folders come first: renaming one fails if a rival got there, where a file would replace the rival's.
  const rank = (name: string, folder: boolean): number => (folder ? 0 : name === LAST_NAME ? 2 : 1)
  const entries = await readdir(draft, { withFileTypes: true })
  for (const entry of entries.sort((a, b) => rank(a.name, a.isDirectory()) - rank(b.name, b.isDirectory()))) {
    const [source, target] = [join(draft, entry.name), join(path, entry.name)]
    if (!(await lstat(target).then(Boolean, () => false))) {
      if (entry.name === LAST_NAME) await syncFolder(path)
      await rename(source, target)
      placed.push(target)
    } else if (entry.isDirectory() && (await isFolder(target)) && (await isVacant(target))) {
      // No rename reaches another disk.
      await withDraft(target, target, async (inner) => {
        await copyEntries(source, inner)
        await moveEntries(inner, target, placed)
      })
      if (((await stat(source)).mode & 0o077) === 0) await makePrivate(target)
    } else {
      throw new FileError(`${target} already exists, and keys are never overwritten. Choose a new folder.`)
    }
  }
}

/**
 * Fills a draft, and moves its entries into `path`, beside whatever is there. A folder goes into a vacant one of its
 * name. After an error, nothing has been added.
 */
export function addToFolder(path: string, fill: Fill): Promise<void> {
  return withDraft(path, path, async (draft) => {
    await fill(draft)
    const placed: string[] = []
    try {
      await moveEntries(draft, path, placed)
    } catch (error) {
      for (const each of placed.reverse()) await rm(each, { recursive: true, force: true })
      throw error instanceof FileError ? error : fileError('write', path, error)
    }
  })
}
