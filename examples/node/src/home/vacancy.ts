// Whether a folder can take a home or a store. A new volume is not quite empty, and neither is a home whose data/ is one.
import { existsSync } from 'node:fs'
import { readdir, readFile, rm, stat } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { homePaths } from './layout.js'

export const DRAFT_PREFIX = '.dare-draft-'
/** Beside a draft that is moving into a vacant folder, a file with this ending lists its names. */
export const NAMES_SUFFIX = '.names'
/** It arrives last, and marks a home as whole. */
export const LAST_NAME = basename(homePaths('').cluster)

/** What systems put on a volume by themselves, and a ceremony's secrets. */
const BYSTANDERS = new Set([
  ...['lost+found', '.snapshot', '.snapshots', '.zfs'],
  ...['.DS_Store', '.fseventsd', '.Spotlight-V100', '.TemporaryItems', '.Trashes'],
  ...['$RECYCLE.BIN', 'System Volume Information', 'desktop.ini'],
  '.ceremony.json'
])

const isDraft = (name: string): boolean => name.startsWith(DRAFT_PREFIX)

export const isFolder = (path: string): Promise<boolean> =>
  stat(path).then(
    (stats) => stats.isDirectory(),
    () => false
  )

async function occupants(path: string): Promise<string[]> {
  return (await readdir(path)).filter((name) => !BYSTANDERS.has(name) && !isDraft(name))
}

/** Whether a folder holds nothing, or only an empty folder for a store. @param ignored names that do not count */
export async function isVacant(path: string, ignored: string[] = []): Promise<boolean> {
  for (const name of await occupants(path)) {
    if (ignored.includes(name)) continue
    const inner = join(path, name)
    if (inner !== homePaths(path).store || !(await isFolder(inner)) || (await occupants(inner)).length > 0) return false
  }
  return true
}

/** The names of a home whose arrival a crash cut short. It never had its cluster file, so no node has run on it. */
export async function remnants(path: string): Promise<string[]> {
  const names = await readdir(path)
  if (names.includes(LAST_NAME)) return []
  const listed: string[] = []
  for (const draft of names.filter((name) => isDraft(name) && names.includes(name + NAMES_SUFFIX))) {
    if (!existsSync(join(path, draft, LAST_NAME))) continue
    listed.push(...(await readFile(join(path, draft + NAMES_SUFFIX), 'utf8')).split('\n'))
  }
  return names.filter((name) => listed.includes(name))
}

/** Removes those, and then the drafts. A folder among them may be a mount point, so it is only emptied. */
export async function clearRemnants(path: string): Promise<void> {
  const remove = (...names: string[]): Promise<void> => rm(join(path, ...names), { recursive: true, force: true })
  for (const name of await remnants(path)) {
    if (!(await isFolder(join(path, name)))) await remove(name)
    else for (const inner of await readdir(join(path, name))) if (!BYSTANDERS.has(inner)) await remove(name, inner)
  }
  for (const name of (await readdir(path)).filter(isDraft)) await remove(name)
}
