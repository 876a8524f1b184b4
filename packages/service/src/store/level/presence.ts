// LevelDB takes a missing CURRENT for a new database, and deletes the old tables. It takes a missing write-ahead log for
// an empty one. So the parts of a store are counted before LevelDB sees them.
import { opendir, readdir, readlink, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { errorCode, StoreMissingError } from '../../errors.js'

const PARTS = ['db', 'values', 'commits']

export function ignoreMissing(error: unknown): undefined {
  if (errorCode(error) !== 'ENOENT') throw error
}

/** It reads one name, however many there are. */
export async function holdsAnything(path: string): Promise<boolean> {
  const folder = await opendir(path).catch(ignoreMissing)
  try {
    return (await folder?.read()) != null
  } finally {
    await folder?.close()
  }
}

export function missing(what: string): StoreMissingError {
  return new StoreMissingError(
    `${what}. A member that has lost its votes could contradict them: if this is the right path and its disk is mounted, ` +
      'move aside whatever is left, and start the node in recovery.'
  )
}

/** The link that keeps an absolute path from leading anywhere, if that is the cause. */
async function brokenLink(path: string): Promise<{ link: string; target: string } | undefined> {
  if (path === dirname(path) || (await stat(path).catch(ignoreMissing)) !== undefined) return undefined
  const target = await readlink(path).catch(() => undefined)
  return target === undefined ? brokenLink(dirname(path)) : { link: path, target }
}

/** Behind a broken link the store is most likely whole, on a disk that is not mounted. @throws StoreMissingError */
export async function checkLinks(path: string): Promise<void> {
  for (const part of PARTS) {
    const broken = await brokenLink(join(path, part))
    if (broken === undefined) continue
    const error = new StoreMissingError(
      `The store cannot be reached: ${broken.link} is a link to ${broken.target}, which leads nowhere. ` +
        'If that is on another disk, mount it. If it is gone for good, remove the link or make its target anew.'
    )
    throw Object.assign(error, { code: 'DARE_BROKEN_LINK' })
  }
}

/** Whether the store got further than a first opening that was cut short. */
async function wasUsed(path: string, parts: string[], files: string[]): Promise<boolean> {
  if (parts.includes('commits') || (await holdsAnything(join(path, 'values')))) return true
  for (const name of files.filter((each) => /\.(log|ldb)$/.test(each))) {
    if ((await stat(join(path, 'db', name)).catch(ignoreMissing))?.size !== 0) return true
  }
  return false
}

/** @throws StoreMissingError unless the store is whole, or is yet to be made and may be */
export async function checkPresence(path: string, create: boolean): Promise<void> {
  const parts = (await readdir(path).catch(ignoreMissing)) ?? []
  const files = (await readdir(join(path, 'db')).catch(ignoreMissing)) ?? []
  const absent = [
    ...PARTS.filter((part) => !parts.includes(part)),
    ...(files.includes('CURRENT') ? [] : ['db/CURRENT']),
    ...(files.some((name) => name.startsWith('MANIFEST-')) ? [] : ['db/MANIFEST-*']),
    ...(files.some((name) => name.endsWith('.log')) ? [] : ['db/*.log'])
  ][0]
  if (absent === undefined) return
  if (await wasUsed(path, parts, files)) throw missing(`The store at ${path} has lost ${absent}`)
  if (!create) throw missing(`There is no store at ${path}`)
}
