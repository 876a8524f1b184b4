// The database that a string names, on Node: a LevelDB in a folder. portable.ts has the same exports.
import { checkLevelFolder } from '@dare-consensus/service'

/** LevelDB maps each open table of 2 MiB into memory, so this bounds what a scan of a large state keeps resident. */
const MAX_OPEN_FILES = 100

export const IS_LEVELDB: boolean = true

export async function databaseAt(path: string): Promise<unknown> {
  const { ClassicLevel } = await import('classic-level')
  await checkLevelFolder(path)
  return new ClassicLevel(path, { maxOpenFiles: MAX_OPEN_FILES })
}
