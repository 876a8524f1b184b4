import { realpath, rename } from 'node:fs/promises'
import { dirname } from 'node:path'
import { beginRecovery, type Cluster, levelStore, type Store } from '@dare-consensus/service'
import { errorCode, toError } from '../errors.js'
import { fileError } from '../files.js'
import { shellWord } from '../shell.js'
import { syncFolder, withDraft } from './durable.js'
import { homePaths } from './layout.js'

/** Never makes a store: an empty one would let a member that forgot its votes contradict them. */
export const homeStore = (home: string): Store => levelStore(homePaths(home).store, { create: false })

export const isStoreLost = (error: unknown): boolean =>
  ['StoreMissingError', 'StoreDamagedError'].includes(toError(error).name)

/** The service does not know the command that mends its store. */
export function withRemedy(thrown: unknown, home: string): Error {
  const error = toError(thrown)
  if (isStoreLost(error)) error.message += ` To do that, with the node stopped: dare recover --home ${shellWord(home)}`
  return error
}

/**
 * Puts a new store in place, and returns where the old one went, if there was one. The new one is marked for recovery
 * before it takes its name, so a crash leaves the old store, none, or the marked one. `dare run` refuses the first two.
 */
export async function replaceStore(home: string, cluster: Cluster): Promise<string | undefined> {
  const { store } = homePaths(home)
  // A store that is a link to another disk stays on that disk.
  const path = await realpath(store).catch(() => store)
  let movedTo: string | undefined = `${path}.damaged-${new Date().toISOString().replace(/[-:.]/g, '')}`
  const aside = movedTo
  await withDraft(dirname(path), path, async (draft) => {
    await beginRecovery(cluster, levelStore(draft))
    await syncFolder(draft)
    await rename(path, aside).catch((cause: unknown) => {
      if (errorCode(cause) !== 'ENOENT') throw fileError('write', path, cause)
      movedTo = undefined
    })
    await rename(draft, path)
  })
  return movedTo
}
