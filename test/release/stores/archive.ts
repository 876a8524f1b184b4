// A fixture is one JSON file, so that nothing can open a store in place, and git keeps its empty folders.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'

/** Each file by its path, gzipped and in base64. A folder is null. */
export type Archive = Record<string, string | null>

/** LevelDB's diary, which holds paths and times, and which nothing reads. */
const DIARY = /\/LOG(\.old)?$/

export function pack(folder: string): Archive {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => !DIARY.test(name))
  const contentOf = (path: string) =>
    statSync(path).isDirectory() ? null : gzipSync(readFileSync(path), { level: 9 }).toString('base64')
  return Object.fromEntries(names.sort().map((name) => [name, contentOf(join(folder, name))]))
}

export function unpack(archive: Archive, folder: string) {
  for (const [name, content] of Object.entries(archive)) {
    const path = join(folder, name)
    mkdirSync(content === null ? path : dirname(path), { recursive: true, mode: 0o700 })
    if (content !== null) writeFileSync(path, gunzipSync(Buffer.from(content, 'base64')), { mode: 0o600 })
  }
}
