import { existsSync } from 'node:fs'
import { mkdir, readdir, realpath, rename } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { levelStore, type Store } from '@dare-consensus/service'
import { errorCode, toError } from '../errors.js'
import { fileError } from '../files.js'
import { shellWord } from '../shell.js'
import { syncFolder, withDraft } from './durable.js'
import { homePaths } from './layout.js'
import { isFolder, isVacant } from './vacancy.js'

/** Never makes a store: an empty one would let a member that forgot its votes contradict them. */
export const homeStore = (home: string): Store => levelStore(homePaths(home).store, { create: false })

/** One behind a broken link is only out of reach, and must not be replaced. */
export const isStoreLost = (error: unknown): boolean =>
  ['StoreMissingError', 'StoreDamagedError'].includes(toError(error).name) && errorCode(error) !== 'DARE_BROKEN_LINK'

/** The service does not know the command that mends its store. */
export function withRemedy(thrown: unknown, home: string): Error {
  const error = toError(thrown)
  if (isStoreLost(error)) error.message += ` To do that, with the node stopped: dare recover --home ${shellWord(home)}`
  return error
}

/** Makes a store that is fit to take the old one's place. */
type Prepare = (store: Store) => Promise<void>

/** Why a folder cannot be swapped for one beside it: it is a mount point, or its parent takes nothing new. */
const IMMOVABLE = new Set<unknown>(['EBUSY', 'EXDEV', 'EPERM', 'EACCES', 'EROFS', 'ENOSPC'])
/** No store opens without this part, so it is the first to leave and the last to arrive. */
const KEYSTONE = 'db'

async function replaceFolder(path: string, aside: string, prepare: Prepare): Promise<string | undefined> {
  let movedTo: string | undefined = aside
  await withDraft(dirname(path), path, async (draft) => {
    await prepare(levelStore(draft))
    await syncFolder(draft)
    await rename(path, aside).catch((cause: unknown) => {
      if (errorCode(cause) !== 'ENOENT') throw fileError('write', path, cause)
      movedTo = undefined
    })
    await rename(draft, path)
  })
  return movedTo
}

async function replaceParts(path: string, aside: string, prepare: Prepare): Promise<string | undefined> {
  async function move(names: string[], from: string, to: string): Promise<void> {
    for (const name of names) {
      await rename(join(from, name), join(to, name)).catch((cause: unknown) => {
        throw fileError('write', join(path, name), cause)
      })
      await syncFolder(to)
      await syncFolder(from)
    }
  }
  let movedTo: string | undefined
  await withDraft(path, path, async (draft) => {
    await prepare(levelStore(draft))
    const others = (await readdir(draft)).filter((name) => name !== KEYSTONE)
    const old = [KEYSTONE, ...others, 'DAMAGED'].filter((name) => existsSync(join(path, name)))
    if (old.length > 0) {
      await mkdir((movedTo = aside), { mode: 0o700 })
      await move(old, path, aside)
    }
    await move([...others, KEYSTONE], draft, path)
  })
  return movedTo
}

/**
 * Puts a new store in place, and returns where the old one went, if there was one: beside its folder, or inside it if
 * that cannot move. The new one is prepared first, so a crash leaves the old store, no whole one, or the prepared one.
 * `dare run` refuses the first two.
 */
export async function replaceStore(home: string, prepare: Prepare): Promise<string | undefined> {
  const { store } = homePaths(home)
  // A store that is a link to another disk stays on that disk.
  const path = await realpath(store).catch(() => store)
  const aside = `damaged-${new Date().toISOString().replace(/[-:.]/g, '')}`
  const present = await isFolder(path)
  if (!present || !(await isVacant(path))) {
    try {
      return await replaceFolder(path, `${path}.${aside}`, prepare)
    } catch (error) {
      if (!present || !IMMOVABLE.has(errorCode(toError(error).cause))) throw error
    }
  }
  return replaceParts(path, join(path, aside), prepare)
}
